import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { findFreePort, startDaemon, type Daemon } from './daemon.js';
import type { Credentials } from './mariadb.js';
import { findPackaged, tool } from './tools.js';

const THEME = 'twentytwentythree';

export interface WordPress extends Daemon {
  vhost: string;
  path: string;
  database: Credentials;
  /** Runs PHP with this WordPress loaded, and returns what it prints. */
  php(code: string): Promise<string>;
}

/** Installs Debian's WordPress in `path` and serves it with `php -S`. */
export async function startWordPress(
  path: string,
  database: Credentials,
  title: string,
  prefix = 'wp_',
): Promise<WordPress> {
  const port = await findFreePort();
  const vhost = `http://127.0.0.1:${port}`;
  await copyFiles(path);
  await writeFile(join(path, 'wp-config.php'), buildConfig(database, prefix));

  const run = async (code: string): Promise<string> =>
    (await execa(tool('php'), { cwd: path, input: `<?php ${code}` })).stdout;
  await run(`
    const WP_INSTALLING = true;
    const WP_SITEURL = '${vhost}';
    function wp_new_blog_notification() {}
    require 'wp-load.php';
    require 'wp-admin/includes/upgrade.php';
    wp_install(${quotePhp(title)}, 'admin', 'admin@example.test', false, '', 'sandbox');
    switch_theme('${THEME}');`);

  const log = join(dirname(path), `php-${port}.log`);
  const daemon = await startDaemon([tool('php'), '-S', `127.0.0.1:${port}`, '-t', path], { port, log });
  return { ...daemon, vhost, path, database, php: (code) => run(`require 'wp-load.php'; ${code}`) };
}

async function copyFiles(path: string): Promise<void> {
  const core = dirname(findPackaged('/usr/share/wordpress/wp-load.php')!);
  const theme = findPackaged(`/var/lib/wordpress/wp-content/themes/${THEME}/style.css`);
  // Debian links to its own packages of some libraries; those that were not unpacked are not needed.
  const copy = (from: string, to: string): Promise<unknown> =>
    execa(tool('rsync'), ['-rtL', '--exclude=/wp-content', `${from}/`, `${to}/`]).catch(
      (error: { exitCode?: number }) => {
        if (error.exitCode !== 23) throw error as Error;
      },
    );
  for (const folder of ['themes', 'plugins', 'uploads'])
    await mkdir(join(path, 'wp-content', folder), { recursive: true });
  await copy(core, path);
  await copy(
    theme ? dirname(theme) : join(core, 'wp-content/themes', THEME),
    join(path, 'wp-content/themes', THEME),
  );
  await rm(join(path, 'wp-config.php'), { force: true });
}

export function buildConfig(
  { name, user, password, host, port }: Credentials,
  prefix = 'wp_',
  more = '',
): string {
  return `<?php
define('DB_NAME', ${quotePhp(name)});
define('DB_USER', ${quotePhp(user)});
define('DB_PASSWORD', ${quotePhp(password)});
define('DB_HOST', '${host}:${port}');
define('DB_CHARSET', 'utf8mb4');
define('DISABLE_WP_CRON', true);
define('WP_HTTP_BLOCK_EXTERNAL', true);
define('WP_ACCESSIBLE_HOSTS', '');
$table_prefix = '${prefix}';
${more}
if (!defined('ABSPATH')) define('ABSPATH', __DIR__ . '/');
require_once ABSPATH . 'wp-settings.php';
`;
}

const quotePhp = (text: string): string => `'${text.replace(/[\\']/g, '\\$&')}'`;
