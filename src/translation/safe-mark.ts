import { LOCAL } from '../movefile/movefile.js';
import type { SafeCopy } from '../movefile/safe-copy.js';
import { toBytes } from '../support/bytes.js';
import { formatMark, joinMarks, SAFE_MARK, type SafeMark } from '../wordpress/safe-mark.js';
import { renameTable } from '../wordpress/table-names.js';
import type { End } from './ends.js';
import type { PlannedTranslation } from './plan.js';

const CORE_TABLES = /^(?:options|users|usermeta|posts|postmeta|comments)$/;
const SHOP_TABLES = /^(?:\d+_)?(?:wc_orders?|wc_customer|woocommerce_order)(?:_|$)/;

/** What a safe copy needs beside the tables that land. */
export interface Marking {
  mark: SafeMark;
  /** The options table, if that stays as it is and so has to get the mark apart. */
  apart?: string;
  catchesMail: boolean;
}

/** Marks the database that lands as a safe copy, if it is one by `settings`, or gets or keeps tables of one. */
export function addSafeMark(
  plan: PlannedTranslation,
  source: End,
  destination: End,
  settings: SafeCopy | undefined,
): PlannedTranslation {
  const prefix = plan.prefixes?.[1] ?? destination.prefix ?? 'wp_';
  const options = `${prefix}options`;
  const brought = new Set(source.tables.filter(plan.isMoved).map((name) => renameTable(plan, name)));
  const toRole = (name: string): string => (name.startsWith(prefix) ? name.slice(prefix.length) : '');
  const isCopy = settings !== undefined || destination.name === LOCAL;
  const [hasOptions, own] = [brought.has(options), destination.facts.safeMark];
  const carried = source.facts.safeMark;
  const bringsMasks = carried && [...brought].some((name) => mayHoldMasks(toRole(name), carried));
  // A live site that is forced to take some tables must go on sending mail.
  const forced = bringsMasks ? { ...carried, quiet: false } : undefined;
  const taken = isCopy || hasOptions ? carried : forced;
  const fresh = settings ? joinMarks(taken ?? settings, settings) : taken;
  const stays = (name: string): boolean => {
    const role = toRole(name);
    if (CORE_TABLES.test(role)) return !brought.has(name);
    if (plan.isCovered(name) || role === '') return false;
    // Any table that a flag leaves out may hold masks, and travel with the next push.
    return fresh
      ? SHOP_TABLES.test(role)
      : plan.isSkipped(name) || (own !== undefined && mayHoldMasks(role, own));
  };
  const mark = destination.tables.some(stays)
    ? blend(own && { ...own, quiet: own.quiet && !hasOptions }, fresh)
    : fresh;
  if (!mark) return plan;

  const outranked = [SAFE_MARK, ...(settings?.quiet ? ['blog_public'] : [])];
  const preserved = new Map(
    [...(plan.preserved ?? [])].map(([table, rows]) => [
      table,
      rows.filter((row) => !outranked.includes(row.option_name)),
    ]),
  );
  const row = { option_name: SAFE_MARK, option_value: toBytes(formatMark(mark)), autoload: 'no' };
  const isWritten = hasOptions || (own && formatMark(own) === formatMark(mark));
  return {
    ...plan,
    marking: { mark, apart: isWritten ? undefined : options, catchesMail: isCopy && mark.quiet },
    preserved: preserved.set(options, [...(preserved.get(options) ?? []), row]),
  };
}

function mayHoldMasks(role: string, { columns }: SafeMark): boolean {
  const isNamed = Object.keys(columns).some((path) => path.replace(/\.[^.]*$/, '').endsWith(role));
  return CORE_TABLES.test(role.replace(/^\d+_/, '')) || SHOP_TABLES.test(role) || isNamed;
}

/** For a database of which some tables stay as `old` says, and the others arrive as `fresh` does. */
function blend(old: SafeMark | undefined, fresh: SafeMark | undefined): SafeMark | undefined {
  const marks = [old, fresh].flatMap((one) => one ?? []);
  if (!marks.some(({ anonymize, quiet, omit }) => anonymize || quiet || omit.length > 0)) return undefined;
  const isAlike = old && fresh && old.anonymize === fresh.anonymize && !old.isPartial && !fresh.isPartial;
  return { ...marks.reduce(joinMarks), isPartial: !isAlike };
}
