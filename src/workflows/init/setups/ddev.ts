import { readdirSync } from 'node:fs';
import { basename, join, posix, relative } from 'node:path';
import * as z from 'zod';
import { findInside } from '../../../support/paths.js';
import { isFile } from '../../../support/text-file.js';
import type { Reporter } from '../../../ui/reporter.js';
import { readSettings } from './settings-file.js';
import { CONTAINER_ROOT, listUpwards, type Setup } from './setup.js';

const text = z.string().nullish();
const configSchema = z.object({ name: text, docroot: text, project_tld: text });

export function findDdev(folder: string, reporter: Reporter): Setup | undefined {
  const project = listUpwards(folder).find((one) => isFile(join(one, '.ddev/config.yaml')));
  if (!project) return undefined;
  const overrides = readdirSync(join(project, '.ddev')).filter((name) => /^config\..+\.ya?ml$/.test(name));
  const config = ['config.yaml', ...overrides.sort()]
    .map((name) => readSettings(join(project, '.ddev', name), configSchema, reporter))
    .reduce((all, one) => ({ ...all, ...one }));
  const name = config?.name || basename(project).replaceAll('_', '-');
  const docroot = join(project, config?.docroot ?? '');
  // The core may be in a folder below the docroot.
  const path = findInside(docroot, folder) && isFile(join(folder, 'wp-settings.php')) ? folder : docroot;
  // "ddev exec" would do, but takes long to start, and a run starts many commands.
  const exec =
    config?.name || project !== folder
      ? ['docker', 'exec', '-i', `ddev-${name}-db`]
      : // A project with no name is called after its folder, so each checkout has a container of its own.
        ['sh', '-c', 'exec docker exec -i "ddev-$(basename "$PWD" | tr _ -)-db" "$@"', 'sh'];
  const vhost = `https://${name.toLowerCase()}.${config?.project_tld || 'ddev.site'}`;
  return {
    tool: 'DDEV',
    path,
    containerPath: posix.join(CONTAINER_ROOT, relative(project, path)),
    vhost,
    database: { name: 'db', user: 'db', password: 'db', host: '127.0.0.1', exec },
    variables: { IS_DDEV_PROJECT: 'true', DDEV_PRIMARY_URL: vhost },
    excludes: ['wp-config-ddev.php'],
  };
}
