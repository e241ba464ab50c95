import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Pool } from '../../src/files/disks/pool.js';

test('connections that have all timed out while idle are made anew', async () => {
  const clients = [];
  const pool = new Pool({
    site: 'staging',
    signal: new AbortController().signal,
    connect: async () => (clients[clients.length] = { isOpen: true }),
    isRefusal: () => false,
  });
  const ask = () =>
    pool.use('list', ({ isOpen }) => (isOpen ? nextTurn('listed') : Promise.reject(new Error('closed'))));
  await ask();
  await Promise.all(Array.from({ length: 8 }, ask));
  expect(clients).toHaveLength(5);
  for (const client of clients) client.isOpen = false;
  expect(await ask()).toBe('listed');
});

test('long transfers leave a connection for the lock', async () => {
  const pool = new Pool({
    site: 'staging',
    signal: new AbortController().signal,
    connect: async () => ({}),
    isRefusal: () => false,
  });
  await pool.use('log in', async () => {});
  let running = 0;
  const sendForever = () => pool.use('upload', () => new Promise(() => running++));
  for (let file = 0; file < 8; file++) void pool.inTurn(sendForever);
  await nextTurn();
  expect([running, await pool.use('beat', async () => 'alive')]).toEqual([4, 'alive']);
});
