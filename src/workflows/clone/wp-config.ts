import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import type { FileComponent } from '../../movefile/components.js';
import { parseAddress } from '../../rewrite/address.js';
import { FOLDER_CONSTANTS, type SitePaths } from '../../wordpress/layout.js';
import type { Discovery } from '../init/discover.js';
import type { CopyLayout } from './layout.js';
import type { Login } from './login.js';

const SALTS = ['AUTH', 'SECURE_AUTH', 'LOGGED_IN', 'NONCE'].flatMap((name) => [
  `${name}_KEY`,
  `${name}_SALT`,
]);
// Switches that only hold a site back. Nothing else is copied, since any other constant may be a secret.
const RESTRAINTS = ['DISABLE_WP_CRON', 'WP_HTTP_BLOCK_EXTERNAL', 'DISALLOW_FILE_EDIT'];

export interface CopySetting {
  /** The components in wp-content that it gets. */
  folders: FileComponent[];
  remote: Discovery;
  prefix: string;
  layout: CopyLayout;
  login: Login;
  url: string;
}

/** Constants by name, each as PHP code. */
type Constants = Record<string, string>;

/** Also gives the names of the server's constants that it leaves out. */
export function renderWpConfig(setting: CopySetting): { code: string; leftOut: string[] } {
  const { remote, prefix, layout, login } = setting;
  const { config } = remote;
  const charset = /^\w*$/.exec(
    config.text('DB_CHARSET') ?? (config.find('DB_CHARSET') ? 'utf8mb4' : '?'),
  )?.[0];
  const groups: Constants[] = [
    {
      DB_NAME: quote(login.name),
      DB_USER: quote(login.user),
      DB_PASSWORD: quote(login.password.reveal()),
      DB_HOST: quote(login.host),
      // Text reads back whole only through the character set that wrote it.
      ...(charset !== undefined && { DB_CHARSET: quote(charset) }),
      DB_COLLATE: quote(''),
    },
    Object.fromEntries(SALTS.map((name) => [name, quote(randomBytes(48).toString('base64'))])),
    { ...describeAddress(setting), ...describeFolders(setting) },
    describeNetwork(setting),
    {
      WP_ENVIRONMENT_TYPE: quote('local'),
      AUTOMATIC_UPDATER_DISABLED: 'true',
      ...Object.fromEntries(RESTRAINTS.filter((name) => config.isOn(name)).map((name) => [name, 'true'])),
    },
  ];
  const define = (group: Constants): string =>
    Object.entries(group)
      .map(([name, value]) => `define( '${name}', ${value} );`)
      .join('\n');
  const sections = [
    '<?php\n// Written by "wordmove clone" for this copy alone. No push or pull moves it.',
    layout.isBedrock ? "require_once dirname( __DIR__ ) . '/vendor/autoload.php';" : '',
    ...groups.map(define),
    `$table_prefix = ${quote(prefix)};`,
    `defined( 'ABSPATH' ) || define( 'ABSPATH', __DIR__ . '${layout.isBedrock ? '/wp/' : '/'}' );\nrequire_once ABSPATH . 'wp-settings.php';`,
  ];
  const written = ['ABSPATH', ...groups.flatMap(Object.keys)];
  return {
    code: `${sections.filter(Boolean).join('\n\n')}\n`,
    leftOut: config.constants.filter((name) => !written.includes(name)),
  };
}

/** Needed only where the options would not lead to the copy's core. */
function describeAddress({ remote: { config, end }, layout, url }: CopySetting): Constants {
  const isStated = ['WP_HOME', 'WP_SITEURL'].some((name) => config.find(name) !== undefined);
  if (!isStated && end?.corePath === '' && !layout.isBedrock) return {};
  return { WP_HOME: quote(url), WP_SITEURL: quote(layout.isBedrock ? `${url}/wp` : url) };
}

function describeFolders({ layout, url }: CopySetting): Constants {
  const constants: Constants = {};
  for (const [part, path] of Object.entries(layout.paths)) {
    const name = FOLDER_CONSTANTS[part as keyof SitePaths];
    const fromWebRoot = posix.relative(`/${layout.webRoot}`, posix.join('/', layout.core, path));
    constants[name] = part === 'uploads' ? quote(path) : `__DIR__ . ${quote(`/${fromWebRoot}`)}`;
    if (!['uploads', 'languages'].includes(part))
      constants[name.replace(/DIR$/, 'URL')] = quote(`${url}/${fromWebRoot}`);
  }
  return constants;
}

function describeNetwork({ remote: { config, end }, url }: CopySetting): Constants {
  const subsites = end?.facts.subsites ?? [];
  // The tables outlast a network that was switched off, so they only settle what wp-config leaves unknown.
  const isOn = (name: string, guess: boolean): boolean =>
    config.find(name) !== undefined && (config.isOn(name) ?? guess);
  if (!isOn('MULTISITE', subsites.length > 0)) return {};
  const { host, port, path } = parseAddress(url)!;
  const hasSubdomains = subsites.length > 1 && subsites.every((one) => one.path === subsites[0]?.path);
  const readId = (name: string): string => /^[1-9]\d{0,9}$/.exec(config.text(name) ?? '')?.[0] ?? '1';
  return {
    WP_ALLOW_MULTISITE: 'true',
    MULTISITE: 'true',
    SUBDOMAIN_INSTALL: String(isOn('SUBDOMAIN_INSTALL', hasSubdomains)),
    DOMAIN_CURRENT_SITE: quote(port && !['80', '443'].includes(port) ? `${host}:${port}` : host),
    PATH_CURRENT_SITE: quote(`${path}/`),
    SITE_ID_CURRENT_SITE: readId('SITE_ID_CURRENT_SITE'),
    BLOG_ID_CURRENT_SITE: readId('BLOG_ID_CURRENT_SITE'),
  };
}

const quote = (text: string): string => `'${text.replace(/[\\']/g, '\\$&')}'`;
