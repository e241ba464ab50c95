import { about, type Connection } from '../database/connection.js';
import { setCounters } from '../database/counters.js';
import { LOCK_WAIT_TIMEOUT, wasRefused } from '../database/sql-error.js';
import { readDefinitions } from '../database/structure.js';
import { findCounter } from '../snapshot/diff.js';
import { quoteName } from '../sql/quote.js';
import { isInteger, readShape } from '../sql/records.js';
import type { Column } from '../sql/table.js';

const BITS: Record<string, bigint> = { TINYINT: 8n, SMALLINT: 16n, MEDIUMINT: 24n, BIGINT: 64n };
const ATTEMPTS = 4;

/**
 * Moves each table's counter forward, and gives the ids that were skipped. No table is locked: an ALTER waits for open
 * transactions, so the ids that visitors took meanwhile can be read afterwards, and the block starts above them.
 * The caller holds the site's lock, which keeps another branch from reserving the same block.
 */
export async function reserveIds(
  connection: Connection,
  tables: readonly string[],
  size: number,
): Promise<Map<string, [string, string]>> {
  const blocks = new Map<string, [string, string]>();
  for (let attempt = 1, left = tables; left.length > 0 && attempt <= ATTEMPTS; attempt++) {
    const plans = (await readDefinitions(connection, { tables: left.map((name) => ({ name })) })).flatMap(
      (definition) => {
        const { name, columns } = readShape(definition);
        const column = columns.find((one) => one.isCounter && isInteger(one));
        const start = BigInt(findCounter(definition));
        // The site itself must keep room too.
        const room = column ? (findHighest(column) - start) / 2n : 0n;
        return room > 0n
          ? [{ name, key: quoteName(column!.name), start, end: start + (room < size ? room : BigInt(size)) }]
          : [];
      },
    );
    const statements = await setCounters(
      connection,
      plans.map(({ name, end }) => [name, end]),
    );
    const alterations = plans.flatMap(({ name }, index) =>
      about(`reserve ids in ${name}`, statements[index]!),
    );
    try {
      await connection.execute([...about('reserve ids', 'SET lock_wait_timeout = 2'), ...alterations]);
    } catch (error) {
      if (wasRefused(error) && error.code === LOCK_WAIT_TIMEOUT && attempt < ATTEMPTS) continue;
      throw error;
    }
    const taken = await connection.query(
      plans.map(
        ({ name, key, end }) => `SELECT IFNULL(MAX(${key}), 0) FROM ${quoteName(name)} WHERE ${key} < ${end}`,
      ),
      'check the reserved ids',
    );
    plans.forEach(({ name, start, end }, index) => {
      const free = BigInt(taken[index]![0]!) + 1n;
      if (free < end) blocks.set(name, [String(free > start ? free : start), String(end - 1n)]);
    });
    left = plans.map(({ name }) => name).filter((name) => !blocks.has(name));
  }
  return blocks;
}

const findHighest = ({ type, isUnsigned }: Column): bigint =>
  (1n << ((BITS[type] ?? 32n) - (isUnsigned ? 0n : 1n))) - 1n;
