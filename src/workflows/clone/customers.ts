import type { Connection } from '../../database/connection.js';
import { quoteName, quoteText } from '../../sql/quote.js';
import { count } from '../../support/words.js';
import type { End } from '../../translation/ends.js';
import { askFor } from '../../ui/ask.js';
import type { Controls } from '../../ui/reporter.js';
import { UsageError } from '../../support/errors.js';

/** Such as "3 customers and 12 orders". The server only counts, so no personal value leaves it. */
export async function describeCustomers(
  database: Connection,
  { prefix = '', tables }: End,
): Promise<string | undefined> {
  const listTables = (name: string): string[] =>
    tables.filter(
      (table) => table.startsWith(prefix) && table.slice(prefix.length).replace(/^\d+_/, '') === name,
    );
  const select = (kind: string, name: string, what: string, where = '1'): string[] =>
    listTables(name).map(
      (table) => `SELECT ${quoteText(kind)}, COUNT(${what}) FROM ${quoteName(table)} WHERE ${where}`,
    );
  const isCustomer = `meta_key LIKE '%capabilities' AND (meta_value LIKE '%"customer"%' OR meta_value LIKE '%"subscriber"%')`;
  const rows = await database.query(
    [
      ...select('accounts', 'usermeta', 'DISTINCT user_id', isCustomer),
      ...select('posts', 'posts', '*', "post_type IN ('shop_order', 'edd_payment')"),
      ...['wc_orders', 'edd_orders'].flatMap((name) => select('orders', name, '*')),
    ],
    'count the customers',
  );
  const sum = (kind: string): number =>
    rows.reduce((total, [one, amount]) => total + (one === kind ? Number(amount) : 0), 0);
  // WooCommerce may keep each order in both of its stores.
  const [accounts, orders] = [sum('accounts'), Math.max(sum('posts'), sum('orders'))];
  const parts = [accounts && count(accounts, 'customer account'), orders && count(orders, 'order')];
  return parts.filter(Boolean).join(' and ') || undefined;
}

export async function offerSafeCopy(customers: string, controls: Controls): Promise<boolean> {
  if (!controls.reporter.canAsk) {
    controls.reporter.warn(
      `This site has ${customers}. The copy will hold their data, with its webhooks and payments live. --safe masks and quiets it.`,
    );
    return false;
  }
  const read = (answer: string): boolean => {
    if (!/^(?:y|yes|n|no)$/i.test(answer)) throw new UsageError('Answer yes or no.');
    return /^y/i.test(answer);
  };
  const question = `This site has ${customers}. Make a safe copy, with their data masked and webhooks, payments and mail stopped?`;
  return askFor(question, 'yes', read, controls);
}
