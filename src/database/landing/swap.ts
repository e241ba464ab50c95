import { quoteBytes, quoteName } from '../../sql/quote.js';
import { parseDefinition } from '../../sql/statement.js';
import { splitList } from '../../sql/tokens.js';
import { toBytes, type Bytes } from '../../support/bytes.js';
import type { TableInfo } from '../catalog.js';
import type { Command, Connection } from '../connection.js';
import type { WorkNames } from '../work-names.js';
import { parseConstraint, type Constraint } from './constraints.js';
import { orderViews } from './programs.js';
import { LOAD_SETTINGS, type Stager } from './stager.js';

/** Visitors' queries queue behind a rename that waits for a table, so it gives up soon and is tried again. */
const RENAME_WAIT_SECONDS = 2;
const FINISHING_WAIT_SECONDS = 20;

export const SWAP = 'swap the new tables in';

/** One rename, then what can only be done once the old tables are gone. Sent together, so that they finish without us. */
export async function planSwap(
  connection: Connection,
  stager: Stager,
  live: readonly TableInfo[],
  names: WorkNames,
): Promise<Command[]> {
  const views = orderViews([...stager.programs.values()].filter(({ type }) => type === 'VIEW'));
  const isReplaced = ({ name, isView }: TableInfo): boolean =>
    stager.tables.has(name) || (!isView && views.some((view) => view.name === name));
  const replaced = live.filter(isReplaced);
  const retired = replaced.map((table) => ({ ...table, name: names.next() }));
  const renames = [
    ...replaced.map(({ name }, index) => [name, retired[index]!.name]),
    ...[...stager.tables].map(([name, { workName }]) => [workName, name]),
  ];
  const rename = `RENAME TABLE ${renames.map((pair) => pair.map(quoteName).join(' TO ')).join(', ')}`;
  const routines = [...stager.programs.values()].filter(({ type }) => type !== 'VIEW');

  return [
    ...about(
      SWAP,
      LOAD_SETTINGS,
      `SET lock_wait_timeout = ${RENAME_WAIT_SECONDS}`,
      ...(renames.length > 0 ? wholeOrNotAtAll(rename) : []),
    ),
    ...about('finish the swap', `SET lock_wait_timeout = ${FINISHING_WAIT_SECONDS}`),
    ...(await findKeysInto(connection, replaced)).flatMap(repointKey),
    ...routines.flatMap((routine) => [
      ...about(`replace ${routine.name}`, `DROP ${routine.type} IF EXISTS ${quoteName(routine.name)}`),
      ...routine.create(),
    ]),
    ...views.flatMap((view) => view.create()),
    ...dropTables(retired, 'drop the old tables'),
    ...stager.constraints.flatMap(({ subject, workName }) =>
      about(
        `give a constraint of ${subject.table} its name`,
        `ALTER TABLE ${quoteName(subject.table)} DROP ${subject.kind} ${quoteName(workName)}, ADD ${subject.write(subject.name)}`,
      ),
    ),
    // The lock keeps a write from slipping between the two, or from firing both.
    ...stager.triggers.flatMap(({ subject, workName }) => [
      ...about(`give the trigger ${subject.name} its name`, `LOCK TABLES ${quoteName(subject.table!)} WRITE`),
      ...subject.create(),
      ...about(
        `give the trigger ${subject.name} its name`,
        `DROP TRIGGER ${quoteName(workName)}`,
        'UNLOCK TABLES',
      ),
    ]),
  ];
}

export function dropTables(tables: readonly TableInfo[], purpose: string): Command[] {
  return [false, true].flatMap((views) => {
    const names = tables.filter(({ isView }) => isView === views).map(({ name }) => quoteName(name));
    return names.length > 0
      ? about(purpose, `DROP ${views ? 'VIEW' : 'TABLE'} IF EXISTS ${names.join(', ')}`)
      : [];
  });
}

export const about = (purpose: string, ...statements: Bytes[]): Command[] =>
  statements.map((sql) => ({ sql, purpose }));

/** A client runs whatever it has when its input is cut, and half of a RENAME is valid SQL. Half of a string is not. */
function wholeOrNotAtAll(sql: Bytes): Bytes[] {
  return [`PREPARE whole FROM ${quoteBytes(sql)}`, 'EXECUTE whole'];
}

/** Foreign keys of tables that stay, into tables that are replaced. They would follow the old table through the rename. */
async function findKeysInto(connection: Connection, replaced: readonly TableInfo[]): Promise<Constraint[]> {
  const isReplaced = (table?: string): boolean => replaced.some(({ name }) => name === table);
  const links = await connection.query(
    'SELECT table_name, referenced_table_name FROM information_schema.referential_constraints WHERE constraint_schema = DATABASE()',
    'list the foreign keys',
  );
  const children = new Set(
    links.filter(([child, parent]) => !isReplaced(child) && isReplaced(parent)).map(([child]) => child!),
  );
  const keys: Constraint[] = [];
  for (const child of children) {
    const text = toBytes(
      (await connection.query(`SHOW CREATE TABLE ${quoteName(child)}`, `read the table ${child}`))[0]![1]!,
    );
    const { tokens, target } = parseDefinition(text)!;
    keys.push(
      ...splitList(tokens, target.next + 1).items.flatMap(
        (item) => parseConstraint(child, text, item, false) ?? [],
      ),
    );
  }
  return keys.filter(({ parent }) => isReplaced(parent));
}

function repointKey(key: Constraint): Command[] {
  const alter = `ALTER TABLE ${quoteName(key.table)}`;
  return about(
    `point a foreign key of ${key.table} at the new ${key.parent}`,
    `${alter} DROP FOREIGN KEY ${quoteName(key.name!)}`,
    `${alter} ADD ${key.write(key.name)}`,
  );
}
