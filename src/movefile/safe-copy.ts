/** What `safe_copy.columns` can make of a column. */
export const MASK_KINDS = [
  'email',
  'name',
  'first_name',
  'last_name',
  'login',
  'address',
  'city',
  'postcode',
  'phone',
  'ip',
  'url',
  'password',
  'text',
  'empty',
  'keep',
] as const;

export type MaskKind = (typeof MASK_KINDS)[number];

export const OMISSIONS = ['revisions', 'spam', 'transients', 'orders'] as const;

export type Omission = (typeof OMISSIONS)[number];

/** What is done to every database that lands on a site. */
export interface SafeCopy {
  anonymize: boolean;
  /** Roles or logins. */
  keep_users: string[];
  /** By `table.column`. */
  columns: Record<string, MaskKind>;
  omit: Omission[];
  quiet: boolean;
}

/** Naming whom to keep, or what else to mask, asks for masks. Undefined if nothing is asked for. */
export function completeSafeCopy(given: Partial<SafeCopy>): SafeCopy | undefined {
  const { keep_users: kept, columns = {}, omit = [], quiet = false } = given;
  const { anonymize = kept !== undefined || Object.keys(columns).length > 0 } = given;
  return anonymize || quiet || omit.length > 0
    ? { anonymize, keep_users: kept ?? ['administrator'], columns: anonymize ? columns : {}, omit, quiet }
    : undefined;
}
