import { dirname, join, relative } from 'node:path';
import { findInside } from '../../../support/paths.js';
import { isFile } from '../../../support/text-file.js';
import type { Reporter } from '../../../ui/reporter.js';
import { excludeInside } from '../excludes.js';
import { excludeCovered, readServices, type Service } from './compose-file.js';
import { CONTAINER_ROOT, listUpwards, type Setup } from './setup.js';

const COMPOSE_NAMES = ['compose.yaml', 'compose.yml', 'docker-compose.yaml', 'docker-compose.yml'];

/** The image's wp-config takes its login from the container's variables, which the compose file sets. */
export function findDockerImage(folder: string, reporter: Reporter): Setup | undefined {
  const file = listUpwards(folder)
    .flatMap((one) => COMPOSE_NAMES.map((name) => join(one, name)))
    .find(isFile);
  const services = file ? readServices(file, reporter) : [];
  const findMount = ({ mounts }: Service, path: string): string | undefined =>
    mounts.find(({ target }) => target === path)?.source;
  const findFolder = (service: Service): string | undefined =>
    findMount(service, CONTAINER_ROOT) ?? findMount(service, `${CONTAINER_ROOT}/wp-content`);
  // A compose file further up may be that of other sites.
  const isOurs = (service: Service): boolean => {
    const mounted = findFolder(service);
    return mounted
      ? mounted === folder || findInside(folder, mounted) !== undefined
      : dirname(file!) === folder;
  };
  const web = services
    .filter(({ variables }) => Object.keys(variables).some((name) => name.startsWith('WORDPRESS_DB_')))
    .filter(isOurs)
    .sort((a, b) => Number(a.image.includes('cli')) - Number(b.image.includes('cli')))[0];
  if (!web) return undefined;

  const { variables } = web;
  const content = findMount(web, CONTAINER_ROOT) ? undefined : findFolder(web);
  const path = findMount(web, CONTAINER_ROOT) ?? folder;
  if (!findMount(web, CONTAINER_ROOT))
    reporter.warn(
      `The core is only in the container, as ${file} does not mount ${CONTAINER_ROOT}. Do not move it with -w or --all.`,
    );
  const [host = 'mysql', port] = variables.WORDPRESS_DB_HOST?.split(':') ?? [];
  const server = services.find(({ name, container }) => name === host || container === host);
  const { WORDPRESS_DB_USER: user, WORDPRESS_DB_PASSWORD: password } = variables;
  const isOwn = (one: string): boolean =>
    !web.mounts.some(({ source, target }) => source === one && `${target}/`.startsWith(`${CONTAINER_ROOT}/`));
  return {
    tool: 'Docker',
    path,
    containerPath: CONTAINER_ROOT,
    paths:
      content && content !== join(path, 'wp-content') ? { wp_content: relative(path, content) || '.' } : {},
    vhost: web.webPort && `http://localhost${web.webPort === '80' ? '' : `:${web.webPort}`}`,
    database:
      server && user && password !== undefined
        ? {
            name: variables.WORDPRESS_DB_NAME ?? 'wordpress',
            user,
            password,
            host: port && port !== '3306' ? `127.0.0.1:${port}` : '127.0.0.1',
            prefix: /^\w+$/.exec(variables.WORDPRESS_TABLE_PREFIX ?? '')?.[0],
            exec: ['docker', 'compose', 'exec', '-T', server.name],
          }
        : undefined,
    excludes: [
      '/compose*.y*ml',
      '/docker-compose*.y*ml',
      '/Dockerfile*',
      '/.dockerignore',
      // Such as the database's own files.
      ...excludeInside(path, services.flatMap(({ files }) => files).filter(isOwn)),
      ...excludeCovered(
        path,
        web.mounts.filter(({ source }) => !content || source !== content),
      ),
    ],
  };
}
