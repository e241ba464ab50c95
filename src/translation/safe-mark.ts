import { LOCAL } from '../movefile/movefile.js';
import type { SafeCopy } from '../movefile/safe-copy.js';
import { toBytes } from '../support/bytes.js';
import { formatMark, joinMarks, SAFE_MARK } from '../wordpress/safe-mark.js';
import { renameTable } from '../wordpress/table-names.js';
import type { End } from './ends.js';
import type { PlannedTranslation } from './plan.js';

const CORE_TABLES = /^(?:\d+_)?(?:users|usermeta|posts|postmeta|comments)$/;
const SHOP_TABLES = /^(?:\d+_)?(?:wc_orders?|wc_customer|woocommerce_order)(?:_|$)/;

/** What a safe copy needs beside the tables that land. */
export interface Marking {
  mark: SafeCopy;
  /** The options table, if that stays as it is and so has to get the mark apart. */
  apart?: string;
}

/** Marks the database that lands as a safe copy, if it is one by `settings`, or keeps tables of one. */
export function addSafeMark(
  plan: PlannedTranslation,
  source: End,
  destination: End,
  settings: SafeCopy | undefined,
): PlannedTranslation {
  const prefix = plan.prefixes?.[1] ?? destination.prefix ?? 'wp_';
  const brought = new Set(source.tables.filter(plan.isMoved).map((name) => renameTable(plan, name)));
  const stays = (name: string): boolean => {
    const role = name.startsWith(prefix) ? name.slice(prefix.length) : '';
    return CORE_TABLES.test(role)
      ? !brought.has(name) && !/^\d/.test(role)
      : SHOP_TABLES.test(role) && !plan.isCovered(name);
  };
  const old =
    destination.tables.some(stays) || !brought.has(`${prefix}options`)
      ? destination.facts.safeMark
      : undefined;
  // A live site that is forced to take a safe copy must go on sending mail.
  const isCopy = settings !== undefined || destination.name === LOCAL;
  if (!old && !settings && !(isCopy && source.facts.safeMark)) return plan;
  const mark = [old, source.facts.safeMark, settings].flatMap((one) => one ?? []).reduce(joinMarks);
  const outranked = [SAFE_MARK, ...(settings?.quiet ? ['blog_public'] : [])];
  const preserved = new Map(
    [...(plan.preserved ?? [])].map(([table, rows]) => [
      table,
      rows.filter((row) => !outranked.includes(row.option_name)),
    ]),
  );
  const row = { option_name: SAFE_MARK, option_value: toBytes(formatMark(mark)), autoload: 'no' };
  const options = `${prefix}options`;
  const isMarked = destination.facts.safeMark && formatMark(destination.facts.safeMark) === formatMark(mark);
  return {
    ...plan,
    marking: isCopy ? { mark, apart: brought.has(options) || isMarked ? undefined : options } : undefined,
    preserved: preserved.set(options, [...(preserved.get(options) ?? []), row]),
  };
}
