import type { Connection } from './connection.js';
import { quoteName } from '../sql/quote.js';
import type { Bytes } from '../support/bytes.js';

const SELECT_COUNTERS =
  'SELECT table_name, auto_increment FROM information_schema.tables WHERE table_schema = DATABASE() AND auto_increment IS NOT NULL';

export async function readCounters(connection: Connection): Promise<Map<string, bigint>> {
  const rows = await connection.query([SELECT_COUNTERS], 'read the AUTO_INCREMENT counters');
  return new Map(rows.map(([name = '', value = '0']) => [name, BigInt(value)]));
}

const SELECT_VIRTUAL =
  "SELECT table_name FROM information_schema.columns WHERE table_schema = DATABASE() AND extra LIKE '%VIRTUAL%'";

/** Gives a statement for each table. MySQL 5.7.20 crashes if it sets a counter in place behind a virtual column. */
export async function setCounters(
  connection: Connection,
  counters: readonly (readonly [table: string, value: bigint])[],
): Promise<Bytes[]> {
  const mayCrash = connection.isMySql57 && counters.length > 0;
  const fragile = (
    await connection.query(mayCrash ? [SELECT_VIRTUAL] : [], 'look for virtual columns')
  ).flat();
  return counters.map(
    ([table, value]) =>
      `ALTER TABLE ${quoteName(table)} AUTO_INCREMENT = ${value}${fragile.includes(table) ? ', ALGORITHM = COPY' : ''}`,
  );
}

/** Lifts each successor's counter to that of the table which it replaces, so that no number is handed out twice. */
export function raiseCounters(
  connection: Connection,
  counters: ReadonlyMap<string, bigint>,
  pairs: readonly [old: string, successor: string][],
): Promise<Bytes[]> {
  const lifts = pairs.flatMap(([old, successor]) => {
    const [least, own] = [counters.get(old), counters.get(successor)];
    return least !== undefined && own !== undefined && own < least ? [[successor, least] as const] : [];
  });
  return setCounters(connection, lifts);
}
