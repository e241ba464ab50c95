import { split } from 'shlex';
import { expect, test } from 'vitest';
import { sortRsyncOptions } from '../../../src/files/rsync/options.js';

test.each([
  [
    '--chmod=D755 --no-perms --exclude=-e',
    { flags: ['--chmod=D755', '--no-perms', '--exclude=-e'], isVerbose: false },
  ],
  ['--rsync-path "sudo rsync" -v', { flags: ['-v'], remoteProgram: 'sudo rsync', isVerbose: true }],
  ['-aze "/usr/bin/ssh -p 2222"', { flags: ['-az'], sshOptions: ['-p', '2222'] }],
  ['--rsh="tsh ssh" --delete-before -q', { flags: [], rsh: 'tsh ssh' }],
])('%s', (options, expected) => expect(sortRsyncOptions(split(options))).toMatchObject(expected));

test.each(['--delete-excluded', '--remove-source-files', '-avn', '--dry-run'])('%s is refused', (option) => {
  expect(() => sortRsyncOptions([option])).toThrow(`cannot hold ${option}`);
});
