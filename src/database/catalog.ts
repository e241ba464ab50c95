import { GENERATED_KEY } from '../sql/generated-key.js';
import { quoteText } from '../sql/quote.js';
import type { Dialect } from '../sql/server.js';
import type { Bytes } from '../support/bytes.js';
import type { NameCase } from '../wordpress/table-names.js';
import type { Connection } from './connection.js';
import { isWorkName } from './work-names.js';

export interface TableInfo {
  name: string;
  isView: boolean;
  engine: string;
  /** A view that reads something which is gone. */
  isBroken?: boolean;
  /** mysqldump keeps only six digits of a FLOAT. */
  hasFloat?: boolean;
  mayHoldJson?: boolean;
}

/** What a database holds, and what its server can do. */
export interface Catalog extends Dialect {
  version: string;
  identity: { hostname: string; port: string; dataFolder: string };
  maxPacket: number;
  tables: TableInfo[];
  /** Work tables of a run that is in progress or was killed. */
  workTables: TableInfo[];
  nameCase: NameCase;
  /** It refuses a table with no primary key, or adds one. */
  requiresKey: boolean;
  triggers: { name: string; table: string; isReadable: boolean }[];
  otherDatabases: string[];
  /** As `table.column`, for the few columns that we read by name. */
  columns: Set<string>;
}

const SELECT_TABLES =
  "SELECT 'table', table_name, table_type, engine FROM information_schema.tables WHERE table_schema = DATABASE()";

const NAMED_COLUMNS = ['option_value', 'autoload', 'meta_key', 'domain', GENERATED_KEY];
const KEY_SETTINGS = [
  'sql_require_primary_key',
  'sql_generate_invisible_primary_key',
  'innodb_force_primary_key',
];

// MariaDB lists its uca1400 collations only in the last of these, in a column that other servers lack.
const QUERIES = [
  "SELECT 'server', VERSION(), @@version_comment, @@max_allowed_packet, @@lower_case_table_names, @@hostname, @@port, @@datadir",
  `SHOW VARIABLES WHERE variable_name IN ('explicit_defaults_for_timestamp', ${KEY_SETTINGS.map(quoteText).join()})`,
  SELECT_TABLES,
  "SELECT 'trigger', trigger_name, event_object_table, action_statement IS NOT NULL FROM information_schema.triggers WHERE event_object_schema = DATABASE() ORDER BY event_object_table, action_timing, event_manipulation, action_order",
  `SELECT 'column', table_name, column_name, data_type FROM information_schema.columns WHERE table_schema = DATABASE() AND (column_name IN (${NAMED_COLUMNS.map(quoteText).join()}) OR data_type IN ('float', 'json') OR (data_type = 'longtext' AND collation_name = 'utf8mb4_bin') OR ordinal_position = 1)`,
  "SELECT 'database', schema_name FROM information_schema.schemata WHERE schema_name <> DATABASE()",
  "SELECT 'collation', c.* FROM information_schema.collation_character_set_applicability c",
];

export async function readCatalog(connection: Connection): Promise<Catalog> {
  const rows = await connection.query(QUERIES, 'open the database');
  const select = (kind: string): string[][] =>
    rows.filter(([first]) => first === kind).map((row) => row.slice(1));
  const [version = '', comment, maxPacket, lowerCase, hostname = '', port = '', dataFolder = ''] =
    select('server')[0] ?? [];
  const isMariaDb = /mariadb/i.test(`${version} ${comment}`);
  connection.isMySql57 = !isMariaDb && version.startsWith('5.7.');
  const isBefore = (mariaDb: string, mySql: string): boolean =>
    rankVersion(version) < rankVersion(isMariaDb ? mariaDb : mySql);
  const columns = select('column');
  // The server cannot list the columns of a broken view.
  const listed = new Set(columns.map(([table]) => table));
  const withFloat = new Set(columns.flatMap(([table, , type]) => (type === 'float' ? [table] : [])));
  const withJson = new Set(
    columns.flatMap(([table, , type]) => (type === 'json' || type === 'longtext' ? [table] : [])),
  );
  const tables = select('table')
    .map(toTableInfo)
    .map((table) =>
      table.isView
        ? { ...table, isBroken: !listed.has(table.name) }
        : { ...table, hasFloat: withFloat.has(table.name), mayHoldJson: withJson.has(table.name) },
    )
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  return {
    version,
    identity: { hostname, port, dataFolder },
    isMariaDb,
    lacksChecks: isBefore('10.2.1', '8.0.16'),
    forgetsJson: isBefore('10.4.3', '5.7.8'),
    lacksDescent: isBefore('10.8.1', '8.0.1'),
    lacksInvisible: isBefore('10.3.3', '8.0.23'),
    hasLegacyTimestamps: select('explicit_defaults_for_timestamp')[0]?.[0] !== 'ON',
    requiresKey: KEY_SETTINGS.some((name) => select(name)[0]?.[0] === 'ON'),
    nameCase: lowerCase === '1' ? 'lowered' : lowerCase === '2' ? 'ignored' : 'exact',
    collations: new Set(select('collation').map(([name, , fullName]) => fullName ?? name!)),
    maxPacket: Number(maxPacket),
    tables: tables.filter(({ name }) => !isWorkName(name)),
    workTables: tables.filter(({ name }) => isWorkName(name)),
    triggers: select('trigger').map(([name, table, shown]) => ({
      name: name!,
      table: table!,
      isReadable: shown === '1',
    })),
    columns: new Set(
      columns.flatMap(([table, name]) =>
        NAMED_COLUMNS.includes(name!.toLowerCase()) ? [`${table}.${name}`] : [],
      ),
    ),
    otherDatabases: select('database').map(([name]) => name!),
  };
}

function rankVersion(version: string): number {
  // MariaDB may put 5.5.5- first, for old clients.
  const [, major, minor, patch] = /^(?:5\.5\.5-)?(\d+)\.(\d+)\.(\d+)/.exec(version) ?? [];
  return Number(major) * 1e6 + Number(minor) * 1e3 + Number(patch);
}

/** The tables that have the column of MySQL's invisible primary key. */
export const listGeneratedKeys = ({ tables, columns }: Catalog): string[] =>
  tables.map(({ name }) => name).filter((name) => columns.has(`${name}.${GENERATED_KEY}`));

/** Those that one run made, by the start of their names. */
export async function readWorkTables(connection: Connection, prefix: string): Promise<TableInfo[]> {
  const rows = await connection.query([SELECT_TABLES], 'list the work tables');
  return rows
    .map((row) => toTableInfo(row.slice(1)))
    .filter(({ name }) => isWorkName(name) && name.startsWith(prefix));
}

const toTableInfo = ([name, type, engine]: string[]): TableInfo => ({
  name: name!,
  isView: type === 'VIEW',
  engine: engine!,
});

/** The same catalog, as if the database held only some of its tables. */
export function narrowCatalog(catalog: Catalog, isKept: (table: string) => boolean): Catalog {
  return {
    ...catalog,
    tables: catalog.tables.filter(({ name }) => isKept(name)),
    triggers: catalog.triggers.filter(({ table }) => isKept(table)),
  };
}

/** Tables that a transaction's view does not cover. MEMORY tables hold nothing lasting, so they do not count. */
export function findUntransactional({ tables }: Catalog): string[] {
  return tables.filter(({ engine }) => /^(?:MyISAM|Aria|CSV|ARCHIVE)$/i.test(engine)).map(({ name }) => name);
}

/** A moment in a database: the server's clock, and when each table had last been written. */
export interface Moment {
  clock: string;
  stamps: string;
}

const STAMP = "LPAD(HEX(CRC32(CONCAT(table_name, ' ', update_time))), 8, '0')";
const STAMPED = 'FROM information_schema.tables WHERE table_schema = DATABASE() AND update_time IS NOT NULL';

export const SELECT_MOMENT = `SELECT UNIX_TIMESTAMP(), GROUP_CONCAT(${STAMP}) ${STAMPED}`;

/** A stamp is in whole seconds, and may be that of a transaction's start, so neither test is enough alone. */
export function selectWrittenSince({ clock, stamps }: Moment): Bytes {
  return `SELECT table_name ${STAMPED} AND (UNIX_TIMESTAMP(update_time) >= ${Number(clock) || 0} OR LOCATE(${STAMP}, ${quoteText(stamps)}) = 0)`;
}
