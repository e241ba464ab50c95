import { homedir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { resolveLinks, resolveLocalPath } from '../../../support/paths.js';
import type { Reporter } from '../../../ui/reporter.js';
import { readSettings } from './settings-file.js';
import type { Setup } from './setup.js';

const sitesSchema = z.record(z.string(), z.object({ path: z.string(), domain: z.string().optional() }));

/** Local's wp-config says "localhost", and only its own PHP knows which socket that is. */
export function findLocalApp(folder: string, reporter: Reporter): Setup | undefined {
  const homes = [
    join(homedir(), 'Library/Application Support/Local'),
    join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'Local'),
  ];
  for (const home of homes) {
    const sites = readSettings(join(home, 'sites.json'), sitesSchema, reporter) ?? {};
    for (const [id, { path, domain }] of Object.entries(sites)) {
      const site = resolveLinks(resolveLocalPath(home, path));
      const root = join(site, 'app/public');
      if (![site, join(site, 'app'), resolveLinks(root)].includes(folder)) continue;
      const run = join(home, 'run', id);
      return {
        tool: 'Local',
        path: resolveLinks(root),
        vhost: domain && `http://${domain}`,
        database: { socket: join(run, 'mysql/mysqld.sock') },
        ownFolder: { variable: 'LOCAL_RUN_FOLDER', path: run },
        excludes: ['/local-xdebuginfo.php', '/.envrc'],
      };
    }
  }
  return undefined;
}
