import { quoteName } from '../sql/quote.js';
import type { ObjectType } from '../sql/statement.js';
import { toText, type Bytes } from '../support/bytes.js';
import { SELECT_MOMENT, type Catalog, type Moment } from './catalog.js';
import type { Connection } from './connection.js';

/** A view, trigger, routine or event, as its server prints it. */
export interface ProgramText {
  type: ObjectType;
  name: string;
  /** A trigger's table. */
  table?: string;
  sql: Bytes;
  sqlMode: string;
}

export interface Structure {
  /** Just before the view began. */
  time: Moment;
  /** Each table's CREATE statement. */
  definitions: Bytes[];
  programs: ProgramText[];
}

export const END_VIEW = ['COMMIT', 'UNLOCK TABLES'];

/** Begins one consistent view of the catalog's tables, and reads their definitions. `END_VIEW` ends it. */
export async function beginView(
  connection: Connection,
  catalog: Catalog,
  needsLock: boolean,
): Promise<Structure> {
  const tables = catalog.tables.filter(({ isView }) => !isView);
  const views = catalog.tables.filter(({ isView, isBroken }) => isView && !isBroken);
  const triggers = catalog.triggers.filter(({ isReadable }) => isReadable);
  const lock = `LOCK TABLES ${tables.map(({ name }) => `${quoteName(name)} READ`).join(', ')}`;
  const rows = await connection.queryBytes(
    [
      SELECT_MOMENT,
      ...views.map(({ name }) => `SHOW CREATE VIEW ${quoteName(name)}`),
      ...triggers.map(showTrigger),
      needsLock && tables.length > 0 ? lock : 'START TRANSACTION WITH CONSISTENT SNAPSHOT',
      ...tables.map(({ name }) => `SHOW CREATE TABLE ${quoteName(name)}`),
    ],
    "read the tables' definitions",
  );
  const take = (): Bytes[] => rows.shift()!;
  const [clock = '', stamps = ''] = take();
  const programs = [
    ...views.map(({ name }): ProgramText => ({ type: 'VIEW', name, sql: readCreate(take()), sqlMode: '' })),
    ...triggers.map((trigger) => toTrigger(trigger, take())),
  ];
  return { time: { clock, stamps }, programs, definitions: rows.map(readCreate) };
}

export async function readTriggers(connection: Connection, catalog: Catalog): Promise<ProgramText[]> {
  const triggers = catalog.triggers.filter(({ isReadable }) => isReadable);
  const rows = await connection.queryBytes(triggers.map(showTrigger), 'read the triggers');
  return triggers.map((trigger, index) => toTrigger(trigger, rows[index]!));
}

/** SHOW CREATE gives the name of a table or view, and then its statement. */
const readCreate = (row: Bytes[]): Bytes => row[1]!;

const showTrigger = ({ name }: { name: string }): Bytes => `SHOW CREATE TRIGGER ${quoteName(name)}`;

function toTrigger({ name, table }: Catalog['triggers'][number], [, sqlMode, sql]: Bytes[]): ProgramText {
  return { type: 'TRIGGER', name, table, sql: sql!, sqlMode: toText(sqlMode!) };
}

export async function readDefinitions(
  connection: Connection,
  { tables }: { tables: readonly { name: string; isView?: boolean }[] },
): Promise<Bytes[]> {
  const statements = tables
    .filter(({ isView }) => !isView)
    .map(({ name }) => `SHOW CREATE TABLE ${quoteName(name)}`);
  return (await connection.queryBytes(statements, "read the tables' definitions")).map(readCreate);
}
