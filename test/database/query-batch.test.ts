import { expect, test } from 'vitest';
import { QueryBatch } from '../../src/database/query-batch.js';

/** Plays a server on which each statement gives its own text, and `FAIL` ends the session. */
async function* reply(statements) {
  for (const sql of statements) {
    if (sql === 'FAIL') throw new Error('refused');
    if (sql !== 'NOTHING') yield [[/'(.*)'/.exec(sql)?.[1] ?? sql]];
  }
}

async function ask(queries) {
  const batch = new QueryBatch();
  const answers = Promise.allSettled(
    Object.entries(queries).map(([purpose, sql]) => batch.add(sql, purpose)),
  );
  await batch.answer(reply(batch.statements), (error, purpose) => `${purpose}: ${error.message}`);
  return (await answers).map(({ value, reason }) => value?.flat() ?? reason);
}

test('each query gets its own rows', async () => {
  expect(await ask({ a: ['1', '2'], b: ['NOTHING'], c: ['3'] })).toEqual([['1', '2'], [], ['3']]);
});

test('a failure names the query that met it, and spares those before', async () => {
  expect(await ask({ a: ['1'], b: ['2', 'FAIL'], c: ['3'] })).toEqual([['1'], 'b: refused', 'b: refused']);
});
