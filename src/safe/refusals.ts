import type { Connection } from '../database/connection.js';
import { groupByModel } from '../merge/families.js';
import type { Refusal } from '../merge/taken.js';
import type { Thing, Things } from '../merge/things.js';
import { quoteBytes, quoteName } from '../sql/quote.js';
import type { Row } from '../sql/records.js';
import { toText } from '../support/bytes.js';
import { findMask } from './masks.js';

/** The work of a safe copy that must not reach the real site. `rename` gives a table's name there. */
export async function findRefusals(
  work: readonly Thing[],
  things: Things,
  connection: Connection,
  rename: (table: string) => string,
): Promise<Map<Thing, Refusal>> {
  const refusals = new Map<Thing, Refusal>();
  for (const thing of work) {
    const mask = findNewMask(thing);
    if (mask) refusals.set(thing, { kind: 'mask', reason: `it holds the mask ${toText(mask)}`, local: mask });
  }
  const claims = listHiddenClaims(work, things);
  const selects = claims.map(
    ({ thing, column, value }, index) =>
      `SELECT ${index} FROM ${quoteName(rename(thing.model.name))} WHERE ${column} = ${quoteBytes(value)} AND ID <> ${Number(thing.remote[0]?.ID ?? 0)} LIMIT 1`,
  );
  for (const [index] of await connection.query(selects, 'look for taken logins')) {
    const { thing, column, value } = claims[Number(index)]!;
    refusals.set(thing, { kind: 'unique', reason: `its ${column} is taken by a masked user`, local: value });
  }
  return refusals;
}

/** WordPress copies a user's or an order's details into new rows. An edit of a value that was a mask is seen to later. */
function findNewMask({ base, local }: Thing): string | undefined {
  const list = (rows: readonly Row[], column: string): string[] =>
    rows.flatMap((row) => findMask(row.meta_key ?? column, row[column] ?? '') ?? []);
  return Object.keys(local[0] ?? {}).flatMap((column) =>
    list(local, column).slice(list(base, column).length),
  )[0];
}

/** The new logins and addresses that no user has who can be seen. */
function listHiddenClaims(
  work: readonly Thing[],
  things: Things,
): { thing: Thing; column: string; value: string }[] {
  const users = groupByModel(work.filter(({ model }) => model.role === 'users'));
  return [...users].flatMap(([model, group]) =>
    ['user_login', 'user_email'].flatMap((column) => {
      const seen = new Set<string | undefined>();
      for (const row of things.scan('remote', model, () => true)) seen.add(row[column]?.toLowerCase());
      return group.flatMap((thing) => {
        const value = thing.local[0]?.[column];
        const isNew = value && value !== thing.base[0]?.[column] && !seen.has(value.toLowerCase());
        return isNew ? [{ thing, column, value }] : [];
      });
    }),
  );
}
