import { MASK_KINDS, OMISSIONS, type SafeCopy } from '../movefile/safe-copy.js';
import { attempt } from '../support/attempt.js';
import { Failure } from '../support/errors.js';

/** The option that says of a database how it was masked, thinned or quieted. */
export const SAFE_MARK = 'wordmove_safe_copy';

/** No mail reaches a name under .invalid. */
export const MASKED_DOMAIN = 'masked.invalid';

export const MAIL_CATCHER = 'wordmove-safe-copy.php';

const FORMAT = 1;

export interface SafeMark extends SafeCopy {
  /** Some of its tables are real. */
  isPartial?: boolean;
}

export const formatMark = (mark: SafeMark): string =>
  JSON.stringify({ format: FORMAT, ...mark, isPartial: mark.isPartial === true });

/** A server has sent it, so only what is well formed counts. One that cannot be read still marks its database. */
export function parseMark(text: string): SafeMark {
  const stored = Object(attempt((): unknown => JSON.parse(text))) as Record<string, unknown>;
  if (Number(stored.format) > FORMAT)
    throw new Failure('A newer wordmove made this safe copy.', { hint: 'Upgrade wordmove.' });
  const list = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
  return {
    anonymize: stored.anonymize === true,
    keep_users: list(stored.keep_users).map(String),
    columns: Object.fromEntries(
      Object.entries(Object(stored.columns) as object).flatMap(([name, kind]) =>
        MASK_KINDS.filter((known) => known === kind).map((known) => [name, known]),
      ),
    ),
    omit: OMISSIONS.filter((kind) => list(stored.omit).includes(kind)),
    quiet: stored.quiet === true,
    isPartial: stored.isPartial === true,
  };
}

/** For a database that has been through both. */
export function joinMarks(first: SafeCopy, second: SafeCopy): SafeCopy {
  return {
    anonymize: first.anonymize || second.anonymize,
    keep_users: (second.anonymize ? second : first).keep_users,
    columns: { ...first.columns, ...second.columns },
    omit: OMISSIONS.filter((kind) => first.omit.includes(kind) || second.omit.includes(kind)),
    quiet: first.quiet || second.quiet,
  };
}

/** "masked, quiet, without revisions" */
export function describeMark({ anonymize, omit, quiet, isPartial }: SafeMark): string {
  const parts = [anonymize && 'masked', quiet && 'quiet', omit.length > 0 && `without ${omit.join(', ')}`];
  return (parts.filter(Boolean).join(', ') || 'altered') + (isPartial ? ', but only in some tables' : '');
}
