import { randomBytes } from 'node:crypto';
import type { Connection } from '../database/connection.js';
import type { SafeCopy } from '../movefile/safe-copy.js';
import type { Store } from '../snapshot/store/store.js';
import type { Lenses } from '../sql/lens.js';
import type { Table } from '../sql/table.js';
import { listSome } from '../support/words.js';
import { listUnmasked, maskColumns } from './columns.js';
import { emptyForms } from './forms.js';
import { quietGateways } from './gateways.js';
import { findKeptUsers } from './kept-users.js';
import { OMITTERS } from './omit.js';
import { maskPeople } from './people.js';
import { quieten } from './quiet.js';
import { maskShop } from './shop.js';
import { Tables } from './tables.js';

/** A database that is to be shown as a safe copy. */
export interface Original {
  connection: Connection;
  /** All its tables, since one that does not move may say which rows of another do. */
  shapes: readonly Table[];
  isMoved: (table: string) => boolean;
  prefix?: string;
  /** The prefix as options and the users' keys have it. */
  statedPrefix?: string;
  /** The name under which a table stands, if it is staged. */
  locate?: (table: string) => string;
}

/** Works out the SQL by which a server shows a database as `settings` say. No value that is to be masked is read for that. */
export async function planLenses(
  original: Original,
  settings: SafeCopy,
  store: Store,
): Promise<{ lenses: Lenses; warnings: string[] }> {
  const { connection, shapes, prefix, statedPrefix, isMoved, locate = String } = original;
  const tables = new Tables({ shapes, prefix, locate, readKey: () => readKey(store) });
  const warnings: string[] = [];
  for (const kind of settings.omit) OMITTERS[kind](tables);
  if (settings.anonymize) {
    // The movefile's own come first, and so win.
    warnings.push(...maskColumns(tables, settings.columns));
    const kept = await findKeptUsers(connection, tables, settings.keep_users, statedPrefix);
    maskPeople(tables, kept);
    maskShop(tables);
    emptyForms(tables);
    if (kept.unmatched.length > 0)
      warnings.push(`No user has the role or login ${listSome(kept.unmatched)}, which safe_copy is to keep.`);
    const unmasked = listUnmasked(tables.all.filter(({ shape }) => isMoved(shape.name)));
    if (unmasked.length > 0)
      warnings.push(
        `These look personal, and are not masked: ${listSome(unmasked, 50)}. Give each a mask or "keep" under safe_copy.columns, or leave its table out.`,
      );
  }
  if (settings.quiet) {
    quieten(tables);
    for (const options of tables.list('options', 'option_name', 'option_value'))
      for (const name of isMoved(options.shape.name) ? await quietGateways(connection, options) : [])
        warnings.push(`The option ${name} could not be opened to drop its live keys, so it arrives empty.`);
  }
  return { lenses: tables.toLenses(), warnings };
}

function readKey(store: Store): string {
  const known = store.read<string>('lists', 'mask key');
  const key = known ?? randomBytes(32).toString('hex');
  if (!known) store.write('lists', 'mask key', key);
  return key;
}
