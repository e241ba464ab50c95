import { hash } from 'node:crypto';
import { homedir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import * as z from 'zod';
import { isFile } from '../../../support/text-file.js';
import type { Reporter } from '../../../ui/reporter.js';
import { excludeCovered, readServices } from './compose-file.js';
import { readSettings } from './settings-file.js';
import { CONTAINER_ROOT, type Setup } from './setup.js';

const configSchema = z.object({ port: z.string().nullish() });

/** wp-env keeps WordPress, and the compose file that says what is mounted where, in a folder of its own. */
export function findWpEnv(folder: string, reporter: Reporter): Setup | undefined {
  const config = join(folder, '.wp-env.json');
  if (!isFile(config)) return undefined;
  const { WP_ENV_HOME: chosen } = process.env;
  const homes = chosen ? [resolve(chosen)] : ['.wp-env', 'wp-env'].map((name) => join(homedir(), name));
  const md5 = hash('md5', config);
  const work = homes
    .flatMap((home) => [md5, `wp-env-${basename(folder)}-${md5.slice(0, 8)}`].map((name) => join(home, name)))
    .find((one) => isFile(join(one, 'docker-compose.yml')));
  const file = work && join(work, 'docker-compose.yml');
  const web = file ? readServices(file, reporter).find(({ name }) => name === 'wordpress') : undefined;
  const path = web?.mounts.find(({ target }) => target === CONTAINER_ROOT)?.source;
  if (!work || !file || !web || !path)
    return void reporter.warn(
      'This folder has a .wp-env.json, but wp-env has not set the site up. If you use it, run "wp-env start" and then "wordmove init --force".',
    );
  const port = web.webPort ?? readSettings(config, configSchema, reporter)?.port ?? '8888';
  const covered = excludeCovered(path, web.mounts);
  if (covered.length > 0)
    reporter.note(`wp-env mounts these from elsewhere, so they are excluded: ${covered.join(', ')}`);
  return {
    tool: 'wp-env',
    path,
    containerPath: CONTAINER_ROOT,
    vhost: `http://localhost:${port}`,
    database: {
      name: 'wordpress',
      user: 'root',
      password: 'password',
      host: '127.0.0.1',
      exec: ['docker', 'compose', '-f', file, 'exec', '-T', 'mysql'],
    },
    ownFolder: { variable: 'WP_ENV_FOLDER', path: work },
    excludes: covered,
  };
}
