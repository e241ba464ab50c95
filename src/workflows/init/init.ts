import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ejs from 'ejs';
import { stringify } from 'yaml';
import { MOVEFILE_NAMES } from '../../movefile/find.js';
import { LOCAL } from '../../movefile/movefile.js';
import { formatDotenvLine, loadVariables } from '../../movefile/variables.js';
import { UsageError } from '../../support/errors.js';
import { findTemplate, PACKAGE_ROOT } from '../../support/templates.js';
import { isFile, readTextFile } from '../../support/text-file.js';
import type { Controls } from '../../ui/reporter.js';
import { discover, type Discovery, type SshTarget } from './discover.js';

const EXCLUDES = [
  'wp-config.php',
  '.htaccess',
  '.user.ini',
  '.env',
  '.git/',
  '.gitignore',
  'node_modules/',
  '.DS_Store',
  'debug.log',
  'error_log',
  '/*.sql',
  '/*.sql.gz',
  'wp-content/*.sql',
  'wp-content/*.sql.gz',
  'wp-content/cache/',
];

export interface InitRequest {
  environment?: string;
  host?: string;
  path?: string;
  force: boolean;
}

export async function init(request: InitRequest, controls: Controls): Promise<void> {
  const { reporter } = controls;
  const { environment: name = 'production' } = request;
  const existing = MOVEFILE_NAMES.find(isFile);
  if (existing && !request.force)
    throw new UsageError(`${existing} exists already.`, { hint: 'Add --force to replace it.' });
  if (!/^(?!(?:local|global|forbid|hooks)$)[\w-]+$/.test(name))
    throw new UsageError(`A server cannot be called "${name}".`, { hint: 'Choose a name such as staging.' });

  const server = await askForServer(request, controls);
  const local = await discover(LOCAL, process.cwd(), undefined, controls);
  const remote = server && (await discover(name, server.path, server.ssh, controls));
  if (local.isBedrock) reporter.note('This is a Bedrock project.');

  const variables = storePasswords([local, ...(remote ? [remote] : [])]);
  const example = {
    name,
    isExample: true,
    path: '/var/www/example',
    content: local.content,
    ssh: { host: 'example.com', user: 'deploy' },
  };
  const sites = [local, remote ?? example].map((site) => ({ ...site, variable: variables.get(site.name) }));
  writeFileSync(existing ?? 'movefile.yml', renderMovefile(sites, local.content));
  reporter.result(
    `Wrote ${existing ?? 'movefile.yml'}${variables.size > 0 ? ', with its passwords in .env, which git ignores' : ''}. Next: wordmove doctor`,
    {
      movefile: existing ?? 'movefile.yml',
      environments: [local, ...(remote ? [remote] : [])].map((site) => site.name),
      variables: [...variables.values()],
    },
  );
}

async function askForServer(
  request: InitRequest,
  { reporter, signal }: Controls,
): Promise<{ ssh: SshTarget; path: string } | undefined> {
  const ask = async (question: string): Promise<string> =>
    reporter.canAsk ? reporter.ask(question, signal) : '';
  const target =
    request.host ?? (await ask("The server's SSH host, as [user@]host[:port], or nothing for now:"));
  if (!target && !request.path) return undefined;
  const path = request.path ?? (await ask("The site's folder on that server:"));
  const [, user, host, port] = /^(?:(\w[\w.@-]*)@)?(\w[\w.-]*)(?::([1-9]\d{0,4}))?$/.exec(target) ?? [];
  if (!host || !path || Number(port) > 65_535)
    throw new UsageError('A server needs both an SSH host and a folder.', {
      hint: 'For example: --ssh-host deploy@example.com --path /var/www/site',
    });
  return { ssh: { host, user, port }, path };
}

/** Adds to .env, which may be the site's own, and changes no line of it. Gives each site's variable. */
function storePasswords(sites: readonly Discovery[]): Map<string, string> {
  const known = loadVariables('.', {});
  const variables = new Map<string, string>();
  addLines(
    '.gitignore',
    ['/.env', '/.env.*', '!/.env.example'].filter(
      (line) => !readLines('.gitignore').some((old) => old.replace(/^(!?)\/?/, '$1/') === line),
    ),
  );
  for (const { name, database } of sites) {
    if (!database) continue;
    const password = database.password?.reveal() ?? '';
    const base = `${name.toUpperCase().replaceAll('-', '_')}_DB_PASSWORD`;
    let variable = base;
    for (let number = 2; (known[variable] ?? password) !== password; number++) variable = `${base}_${number}`;
    if (known[variable] === undefined) addLines('.env', [formatDotenvLine(variable, password)], 0o600);
    variables.set(name, variable);
  }
  return variables;
}

const readLines = (path: string): string[] =>
  isFile(path)
    ? readTextFile(path)
        .split('\n')
        .map((line) => line.trimEnd())
    : [''];

function addLines(path: string, lines: string[], mode?: number): void {
  if (lines.length > 0)
    appendFileSync(path, `${readLines(path).at(-1) ? '\n' : ''}${lines.join('\n')}\n`, { mode });
}

function renderMovefile(sites: object[], content = 'wp-content'): string {
  const quote = (value: string): string =>
    stringify(value, { version: '1.1', lineWidth: 0, blockQuote: false }).trimEnd().replaceAll('<%', '<%%');
  const excludes = EXCLUDES.map((pattern) => pattern.replace('wp-content', content));
  const data = { sites, excludes, quote, schema: join(PACKAGE_ROOT, 'movefile.schema.json') };
  return ejs.render(readFileSync(findTemplate('movefile.yml.ejs'), 'utf8'), data, { delimiter: '?' });
}
