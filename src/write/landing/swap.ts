import { readCatalog, type Catalog, type TableInfo } from '../../database/catalog.js';
import { about, type Command, type Connection } from '../../database/connection.js';
import { raiseCounters, readCounters } from '../../database/counters.js';
import { readDefinitions } from '../../database/structure.js';
import type { WorkNames } from '../../database/work-names.js';
import type { Trail } from '../../snapshot/history.js';
import { quoteBytes, quoteName } from '../../sql/quote.js';
import { readShape } from '../../sql/records.js';
import { requireDefinition } from '../../sql/statement.js';
import { splitList } from '../../sql/tokens.js';
import { orderViews } from '../../sql/view-order.js';
import { toText, type Bytes } from '../../support/bytes.js';
import type { NonEmpty } from '../../support/lists.js';
import { createWitness, dropTables, LOAD_SETTINGS } from './commit.js';
import { parseConstraint, type Constraint } from './constraints.js';
import type { Stager } from './stager.js';

/** Visitors' queries queue behind a rename that waits for a table, so it gives up soon and is tried again. */
const RENAME_WAIT_SECONDS = 2;
const FINISHING_WAIT_SECONDS = 20;

const SELECT_CONSTRAINED =
  "SELECT table_name, constraint_type, constraint_name FROM information_schema.table_constraints WHERE table_schema = DATABASE() AND constraint_type IN ('FOREIGN KEY', 'CHECK')";

export const SWAP = 'swap the new tables in';

/** A table, and then the kind and the name of a constraint or trigger of it. */
type Bond = NonEmpty<string>;

export interface SwapOptions {
  /** Live tables and views that go with no successor. */
  drops: readonly string[];
  /** Leaves the replaced rows in work tables, for the backup to catch up with. */
  keepsOld: boolean;
  keepsCounters?: boolean;
  /** By table: a condition for old rows that go into the new table too. */
  spared?: ReadonlyMap<string, Bytes>;
}

/** One rename, then what can only be done once the old tables are gone. Sent together, so that they finish without us. */
export async function planSwap(
  connection: Connection,
  stager: Stager,
  names: WorkNames,
  { drops, keepsOld, keepsCounters, spared }: SwapOptions,
): Promise<{ commands: Command[]; trail: Trail }> {
  const [catalog, constrained, counters] = await Promise.all([
    readCatalog(connection),
    connection.queryBytes([SELECT_CONSTRAINED], 'list the foreign keys'),
    keepsCounters ? readCounters(connection) : new Map<string, bigint>(),
  ]);
  const views = orderViews([...stager.programs.values()].filter(({ type }) => type === 'VIEW'));
  const routines = [...stager.programs.values()].filter(({ type }) => type !== 'VIEW');
  const isReplaced = ({ name, isView }: TableInfo): boolean =>
    stager.tables.has(name) || drops.includes(name) || (!isView && views.some((view) => view.name === name));
  const retired = catalog.tables
    .filter(isReplaced)
    .map((table) => ({ ...table, live: table.name, name: names.next() }));
  const bonds = constrained
    .filter(([, kind]) => kind !== 'CHECK' || !catalog.isMariaDb)
    .map(([table, ...rest]): Bond => [toText(table), ...rest.map(toText)]);
  const { keys, bound } = await inspectBonds(
    connection,
    catalog,
    bonds.map(([table]) => table),
    retired.map(({ live }) => live),
  );
  const [unseen, witness] = [names.next(), names.next()];
  const renames = [
    ...retired.map(({ live, name }) => [live, name]),
    ...[...stager.tables].map(([name, { workName }]) => [workName, name]),
    [unseen, witness],
  ];

  // An old table with keys or triggers holds their names, so its rows are copied and it goes at once.
  const kept = keepsOld ? retired.filter(({ isView }) => !isView) : [];
  const copies = new Map(
    kept.flatMap(({ name, live }) => {
      const definition = bound.get(live);
      return definition === undefined ? [] : [[name, { copy: names.next(), definition }]];
    }),
  );
  const repairs = keys.flatMap(repointKey);
  const commands = [
    ...about(
      SWAP,
      ...(await raiseCounters(
        connection,
        counters,
        [...stager.tables].map(([name, { workName }]) => [name, workName]),
      )),
    ),
    ...about(SWAP, LOAD_SETTINGS, createWitness(unseen), `INSERT INTO ${quoteName(unseen)} () VALUES ()`),
    ...about(
      SWAP,
      `SET lock_wait_timeout = ${RENAME_WAIT_SECONDS}`,
      ...wholeOrNotAtAll(
        `RENAME TABLE ${renames.map((pair) => pair.map(quoteName).join(' TO ')).join(', ')}`,
      ),
    ),
    ...about('finish the swap', `SET lock_wait_timeout = ${FINISHING_WAIT_SECONDS}`),
    ...retired.flatMap(({ live, name }) =>
      spared?.has(live)
        ? about(
            `keep the new rows of ${live}`,
            `INSERT IGNORE INTO ${quoteName(live)} SELECT * FROM ${quoteName(name)} WHERE ${spared.get(live)}`,
          )
        : [],
    ),
    ...repairs,
    ...routines.flatMap((routine) => [
      ...about(`replace ${routine.name}`, `DROP ${routine.type} IF EXISTS ${quoteName(routine.name)}`),
      ...routine.create(),
    ]),
    ...views.flatMap((view) => view.create()),
    ...[...copies].flatMap(([name, { copy, definition }]) => copyRows(name, copy, definition)),
    ...dropTables(
      retired.filter((table) => !kept.includes(table) || copies.has(table.name)),
      'drop the old tables',
    ),
    ...restoreNames(
      stager,
      listTakenNames(
        catalog,
        bonds,
        retired.map(({ live }) => live),
      ),
    ),
  ];
  const keptNames = kept.map(({ live, name }) => ({
    table: live,
    names: [name, copies.get(name)?.copy ?? []].flat(),
  }));
  return {
    commands,
    trail: { prefix: names.prefix, witness, kept: keptNames, repairs: repairs.map(({ sql }) => sql) },
  };
}

/** The names of keys and triggers that stay, which may be another install's. Each is a kind and a name. */
function listTakenNames(catalog: Catalog, bonds: Bond[], replaced: readonly string[]): Set<string> {
  const all = [...bonds, ...catalog.triggers.map(({ name, table }): Bond => [table, 'TRIGGER', name])];
  return new Set(
    all
      .filter(([table]) => !replaced.includes(table))
      .map(([, kind, name]) => `${kind} ${name}`.toLowerCase()),
  );
}

function restoreNames({ constraints, triggers }: Stager, taken: Set<string>): Command[] {
  const claim = (kind: string, wanted: string): string => {
    for (let number = 1; ; number++) {
      const name = number === 1 ? wanted : `${wanted.slice(0, 58)}_${number}`;
      const key = `${kind} ${name}`.toLowerCase();
      if (!taken.has(key) && taken.add(key)) return name;
    }
  };
  return [
    ...constraints.flatMap(({ subject, workName }) =>
      about(
        `give a constraint of ${subject.table} its name`,
        `ALTER TABLE ${quoteName(subject.table)} DROP ${subject.kind} ${quoteName(workName)}, ADD ${subject.write(subject.name && claim(subject.kind, subject.name))}`,
      ),
    ),
    // The lock keeps a write from slipping between the two, or from firing both.
    ...triggers.flatMap(({ subject, workName }) => [
      ...about(`give the trigger ${subject.name} its name`, `LOCK TABLES ${quoteName(subject.table!)} WRITE`),
      ...subject.create(claim('TRIGGER', subject.name)),
      ...about(
        `give the trigger ${subject.name} its name`,
        `DROP TRIGGER ${quoteName(workName)}`,
        'UNLOCK TABLES',
      ),
    ]),
  ];
}

function copyRows(from: string, to: string, definition: Bytes): Command[] {
  const columns = readShape(definition)
    .columns.map(({ name }) => quoteName(name))
    .join(',');
  return about(
    'keep the old rows',
    `CREATE TABLE ${quoteName(to)} LIKE ${quoteName(from)}`,
    `INSERT INTO ${quoteName(to)} (${columns}) SELECT ${columns} FROM ${quoteName(from)}`,
  );
}

/** A client runs whatever it has when its input is cut, and half of a RENAME is valid SQL. Half of a string is not. */
function wholeOrNotAtAll(sql: Bytes): Bytes[] {
  return [`PREPARE whole FROM ${quoteBytes(sql)}`, 'EXECUTE whole'];
}

/**
 * `keys` are foreign keys from tables that stay into tables that are replaced; they would follow the old table through
 * the rename. `bound` has the definition of each table with a constraint or trigger whose name is unique in the database.
 */
async function inspectBonds(
  connection: Connection,
  catalog: Catalog,
  constrained: readonly string[],
  replaced: readonly string[],
): Promise<{ keys: Constraint[]; bound: Map<string, Bytes> }> {
  const tables = [...new Set([...constrained, ...catalog.triggers.map(({ table }) => table)])].filter(
    (name) => catalog.tables.some((table) => table.name === name),
  );
  const definitions = await readDefinitions(connection, { tables: tables.map((name) => ({ name })) });
  const bound = new Map(tables.map((name, index) => [name, definitions[index]!]));
  const keys = [...bound].flatMap(([name, text]) => {
    const { tokens, target } = requireDefinition(text);
    return replaced.includes(name)
      ? []
      : splitList(tokens, target.next + 1).items.flatMap(
          (item) => parseConstraint(name, text, item, false) ?? [],
        );
  });
  return { keys: keys.filter(({ parent }) => replaced.includes(parent ?? '')), bound };
}

function repointKey(key: Constraint): Command[] {
  const alter = `ALTER TABLE ${quoteName(key.table)}`;
  return about(
    `point a foreign key of ${key.table} at the new ${key.parent}`,
    `${alter} DROP FOREIGN KEY ${quoteName(key.name!)}`,
    `${alter} ADD ${key.write(key.name)}`,
  );
}
