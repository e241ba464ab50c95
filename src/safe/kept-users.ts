import type { Connection } from '../database/connection.js';
import { quoteText } from '../sql/quote.js';
import type { Bytes } from '../support/bytes.js';
import { UsageError } from '../support/errors.js';
import { escapeRegExp, groupDigits } from '../support/words.js';
import { selectLike, type Tables } from './tables.js';

/** Their ids stand in every statement that reads a table of people. */
const MOST_KEPT = 5000;

export interface KeptUsers {
  ids: string[];
  /** The logins of those among them who run a network. */
  superAdmins: Bytes[];
  /** The roles or logins that nobody has. */
  unmatched: string[];
}

/** It learns nothing of any other user. `keyPrefix` is the prefix as the users' keys have it. */
export async function findKeptUsers(
  connection: Connection,
  tables: Tables,
  wanted: readonly string[],
  keyPrefix?: string,
): Promise<KeptUsers> {
  const [users] = tables.list('users', 'ID', 'user_login');
  if (!users || wanted.length === 0) return { ids: [], superAdmins: [], unmatched: [] };
  const meta = users.findSibling('users', 'usermeta', 'user_id', 'meta_key', 'meta_value');
  const network = users.findSibling('users', 'sitemeta', 'meta_key', 'meta_value');
  const prefix = keyPrefix ?? users.shape.name.slice(0, -'users'.length);
  const isSuperAdmin = network
    ? `EXISTS (SELECT 1 FROM ${network.name} WHERE meta_key = 'site_admins' AND LOCATE(CONVERT(CONCAT('"', user_login, '"') USING binary), CONVERT(meta_value USING binary)))`
    : 'FALSE';
  const selects = wanted.flatMap((name, index) => [
    `SELECT ${index}, ID, '' FROM ${users.name} WHERE user_login = ${quoteText(name)} OR ${name === 'administrator' ? isSuperAdmin : 'FALSE'}`,
    ...(meta
      ? [
          `SELECT ${index}, user_id, meta_key FROM ${meta.name} WHERE ${selectLike('meta_key', [`${prefix}*capabilities`])} AND (${[';b:1', ';s:1:"1"', ';i:1;'].map((yes) => `LOCATE(${quoteText(`"${name}"${yes}`)}, meta_value)`).join(' OR ')})`,
        ]
      : []),
  ]);
  // The roles that a user had under an earlier prefix are none.
  const isOwnKey = new RegExp(`^(?:${escapeRegExp(prefix)}(?:\\d+_)?capabilities)?$`, 'i');
  const rows = (await connection.query(selects, 'find the users to keep')).filter(
    ([, id = '', key = '']) => /^\d+$/.test(id) && isOwnKey.test(key),
  );
  const ids = [...new Set(rows.map(([, id = '']) => id))];
  if (ids.length > MOST_KEPT)
    throw new UsageError(
      `safe_copy.keep_users would keep ${groupDigits(ids.length)} users, and can keep ${groupDigits(MOST_KEPT)}.`,
      {
        hint: 'Name fewer roles, or single logins.',
      },
    );
  const admins = await connection.queryBytes(
    network && ids.length > 0
      ? [`SELECT user_login FROM ${users.name} WHERE ID IN (${ids.join()}) AND ${isSuperAdmin} ORDER BY ID`]
      : [],
    'find the super admins',
  );
  return {
    ids,
    superAdmins: admins.map(([login]) => login),
    unmatched: wanted.filter((_, index) => !rows.some(([found = '']) => found === String(index))),
  };
}
