import { mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tool } from '../../scripts/sandbox/tools.js';

/** What other servers do, as edits to the SQL on its way to this one. */
const STAND_INS = {
  'no MD5': 's/\\b(MD5|SHA1|SHA)\\(/NO_\\1(/gI',
  'an MD5 of zeros': "s/\\bMD5\\(/CONCAT(REPEAT('0',32),/gI",
  'a SHA2 of zeros': "s/\\bSHA2\\(/CONCAT(REPEAT('0',64),/gI",
  'no locks': 's/\\b(GET_LOCK|IS_FREE_LOCK|IS_USED_LOCK|RELEASE_LOCK)\\(/NO_\\1(/gI',
  'the version of MySQL 8':
    "s/VERSION\\(\\)|@@version\\b/'8.0.36'/gI; s/@@version_comment/'MySQL'/gI; s/DROP CHECK/DROP CONSTRAINT/g",
  'a demand for whole unique keys':
    "s/ALTER TABLE .* FOREIGN KEY [^;]*/SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = 6125/",
};

/** What clients say when they cannot log in. */
const REFUSALS = {
  'a login that the client lacks':
    'ERROR 2059 (HY000): Authentication plugin caching_sha2_password cannot be loaded',
};

/** A `bin_dir` whose client makes the server behave as one of `STAND_INS`. */
export function standIn({ sandbox }, name) {
  const folder = join(mkdtempSync(join(sandbox.folder, 'stand-in-')), 'bin');
  mkdirSync(folder);
  writeFileSync(join(folder, 'edits'), STAND_INS[name] ?? '');
  symlinkSync(tool('mariadb-dump'), join(folder, 'mariadb-dump'));
  const script = `#!/bin/bash\nexec ${tool('mariadb')} "$@" < <(LC_ALL=C exec sed -uEf ${folder}/edits 2>&-)\n`;
  const refusal = REFUSALS[name] && `#!/bin/sh\necho '${REFUSALS[name]}' >&2; exit 1\n`;
  writeFileSync(join(folder, 'mariadb'), refusal ?? script, { mode: 0o755 });
  return folder;
}

/** An environment in which wordmove's clock jumps three minutes once the file `LATE_CLOCK` exists. */
export const withLateClock = (folder) => ({
  NODE_OPTIONS: `--import ${new URL('../fixtures/late-clock.js', import.meta.url)}`,
  LATE_CLOCK: join(folder, 'late'),
});
