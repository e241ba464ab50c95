import { split } from 'shlex';
import { expect, test } from 'vitest';
import { sortClientOptions, splitHost } from '../../../src/database/client/options.js';

const sort = (dump, client = '') =>
  sortClientOptions({ name: 'db', mysqldump_options: split(dump), mysql_options: split(client) });

test.each([
  [
    '--socket "/a/Application\\ Support/x.sock"',
    { connecting: ['--socket=/a/Application Support/x.sock'], dump: [] },
  ],
  ['--socket="/a b/x.sock" --hex-blob', { connecting: ['--socket=/a b/x.sock'], dump: ['--hex-blob'] }],
  [`--where="name = 'a b'"`, { dump: ["--where=name = 'a b'"] }],
  ['--skip-ssl --force --default-character-set utf8', { connecting: ['--skip-ssl'], dump: [] }],
  ['--defaults-file=~/db.cnf', { includes: ['~/db.cnf'], dump: [] }],
])('mysqldump_options %s', (options, expected) => expect(sort(options)).toMatchObject(expected));

test('a password among the options is taken out of the arguments', () => {
  const options = sort('-pSesame', '--password=Sesame');
  expect([options.password.reveal(), JSON.stringify(options).includes('Sesame')]).toEqual(['Sesame', false]);
});

test.each([
  ['db', { host: 'db' }],
  ['db:3307', { host: 'db', port: 3307 }],
  ['localhost:/tmp/a b.sock', { host: 'localhost', socket: '/tmp/a b.sock' }],
  [':/tmp/a.sock', { socket: '/tmp/a.sock' }],
  ['[::1]:3307', { host: '::1', port: 3307 }],
  ['::1', { host: '::1' }],
])('the host %s', (host, expected) => expect(splitHost(host)).toEqual(expected));
