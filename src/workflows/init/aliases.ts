import { posix } from 'node:path';
import * as z from 'zod';
import type { Reporter } from '../../ui/reporter.js';
import { readSettings } from './setups/settings-file.js';

/** A server that WP-CLI knows. */
export interface Alias {
  /** As [USER@]HOST[:PORT]. */
  login: string;
  path?: string;
}

const aliasSchema = z.object({ ssh: z.string(), path: z.string().nullish() });
const mapSchema = z.record(z.string(), z.unknown());

/** By name, without the @. Groups, and aliases for containers or Vagrant, are left out. */
export function readAliases(reporter: Reporter): Map<string, Alias> {
  // WP-CLI's own parser takes a bare @name, which YAML does not. Pasted text brings odd blanks.
  const quoteNames = (text: string): string =>
    text.replace(/[\t\u00a0]/g, '  ').replace(/(?<=^[ \t]*(?:- +)?|[[,] *|: +)@[\w.-]+/gm, '"$&"');
  const entries = ['wp-cli.yml', 'wp-cli.local.yml'].flatMap((file) => {
    const all = readSettings(file, mapSchema, reporter, quoteNames) ?? {};
    const listed = mapSchema.safeParse(all.aliases).data ?? {};
    return [...Object.entries(all).filter(([key]) => key.startsWith('@')), ...Object.entries(listed)];
  });
  return new Map(
    entries.flatMap(([key, value]): [string, Alias][] => {
      const { ssh = '', path } = aliasSchema.safeParse(value).data ?? {};
      const [, login, folder] = /^(?:ssh:)?([^/~:]+(?::\d+)?):?([/~].*)?$/.exec(ssh) ?? [];
      if (!login || /^(?:docker[\w-]*|vagrant)(?::|$)/.test(ssh)) return [];
      // WP-CLI changes into the folder, and then applies `path`.
      const whole = folder && path && !/^[/~]/.test(path) ? posix.join(folder, path) : (path ?? folder);
      return [[key.replace(/^@/, ''), { login, path: whole }]];
    }),
  );
}
