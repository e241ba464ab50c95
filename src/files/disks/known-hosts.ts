import { createHmac } from 'node:crypto';
import { isFile, readTextFile } from '../../support/text-file.js';
import { matchGlobs } from '../../support/words.js';

export interface KnownKey {
  type: string;
  /** In base64. */
  key: string;
  isRevoked: boolean;
}

/** The keys that OpenSSH's known_hosts files hold for a host, written `name` or `[name]:port`. */
export function findKnownKeys(files: readonly string[], host: string): KnownKey[] {
  const lines = files.filter(isFile).flatMap((file) => readTextFile(file).split('\n'));
  return lines.flatMap((line) => {
    const [, marker, hosts, type = '', key = ''] =
      /^\s*(?:(@\S+)\s+)?([^#\s]\S*)\s+(\S+)\s+(\S+)/.exec(line) ?? [];
    return hosts && marker !== '@cert-authority' && namesHost(hosts, host.toLowerCase())
      ? [{ type, key, isRevoked: marker === '@revoked' }]
      : [];
  });
}

function namesHost(hosts: string, host: string): boolean {
  const [, salt, digest] = /^\|1\|([^|]+)\|(.+)$/.exec(hosts) ?? [];
  if (salt) return createHmac('sha1', Buffer.from(salt, 'base64')).update(host).digest('base64') === digest;
  const patterns = hosts.toLowerCase().split(',');
  return (
    matchGlobs(patterns).test(host) &&
    !matchGlobs(patterns.filter((one) => one.startsWith('!')).map((one) => one.slice(1))).test(host)
  );
}
