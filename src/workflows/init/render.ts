import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ejs from 'ejs';
import { stringify } from 'yaml';
import type { DatabaseSettings } from '../../movefile/schema.js';
import { PLACEHOLDER } from '../../movefile/template/render.js';
import { Failure } from '../../support/errors.js';
import { findInside } from '../../support/paths.js';
import { findTemplate, PACKAGE_ROOT } from '../../support/templates.js';
import type { SitePaths } from '../../wordpress/layout.js';
import type { SshTarget } from './discover.js';
import type { DotenvAdditions } from './variables.js';

/** One site's block of a movefile. */
export interface Block {
  name: string;
  path: string;
  absolutePath?: string;
  paths: SitePaths;
  vhost?: string;
  aliases?: string[];
  /** What the address of the core adds to `vhost`, such as /wp. */
  corePath?: string;
  database?: Partial<DatabaseSettings>;
  ssh?: SshTarget;
  excludes?: string[];
  /** A folder that only this machine has. It goes in .env, under this name. */
  ownFolder?: { variable: string; path: string };
  isExample?: boolean;
  isSafeCopy?: boolean;
  lacksUploads?: boolean;
}

export function renderMovefile(folder: string, blocks: readonly Block[], dotenv: DotenvAdditions): string {
  // Any other path to the schema would be true on this machine alone.
  const schema = findInside(folder, join(PACKAGE_ROOT, 'movefile.schema.json'));
  return [
    schema && /^[\w@./+-]+$/.test(schema) ? `# yaml-language-server: $schema=./${schema}\n` : '',
    '# Passwords are in .env, beside this file. "wordmove doctor" checks both sites.\n',
    ...blocks.map((block) => `\n${renderBlock(block, dotenv)}`),
  ].join('');
}

export function renderBlock(site: Block, dotenv: DotenvAdditions): string {
  const { name, database, ownFolder } = site;
  const tag = (variable: string, value: string): string => `<%= ENV['${dotenv.add(variable, value)}'] %>`;
  const password =
    database &&
    tag(`${name.toUpperCase().replaceAll('-', '_')}_DB_PASSWORD`, database.password?.reveal() ?? '');
  const own = ownFolder && tag(ownFolder.variable, ownFolder.path);
  const quotePath = (path: string): string => {
    const rest = ownFolder && findInside(ownFolder.path, path);
    return rest ? `"${own}/${quoteFully(rest).slice(1)}` : quote(path);
  };
  const data = { site, password, quote, quotePath };
  const text = ejs.render(readFileSync(findTemplate('movefile.yml.ejs'), 'utf8'), data, { delimiter: '?' });
  return site.isExample
    ? `# A server: fill it in, and remove the "#" signs.\n${text.replace(/^(?=.)/gm, '# ')}`
    : text;
}

/** A movefile is a template, and these values may come from a server. */
function quote(value: string): string {
  return /<%|%>|[^ -~\p{L}]/u.test(value)
    ? quoteFully(value)
    : stringify(value, { version: '1.1', lineWidth: 0, blockQuote: false }).trimEnd();
}

/** JSON, which is also YAML, with nothing in it that a template could take for its own. */
export function quoteFully(value: string | object): string {
  const json = JSON.stringify(value);
  // However it is escaped, it would be read back as what some tag has printed, such as a password.
  if (json.search(PLACEHOLDER) !== -1)
    throw new Failure(`A movefile cannot hold ${json}, which has characters that Unicode reserves.`, {
      hint: "Correct that value in the site's wp-config.php or database.",
    });
  return json.replace(
    /%|[^ -~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
