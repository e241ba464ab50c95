import { posix } from 'node:path';
import { withParents } from '../../files/mirror.js';
import { parseExcludes, RuleSet } from '../../files/rules.js';
import { CONTENT_COMPONENTS, type Component } from '../../movefile/components.js';
import { sh } from '../../shell/quote.js';
import type { Site } from '../../site/site.js';
import { listSome } from '../../support/words.js';
import type { OnlyPaths } from '../move/only.js';
import type { Findings } from './findings.js';

const DUMPS = ['*.sql', '*.sql.gz', '*.sql.zip', '*.sql.bz2'];

export async function checkPrograms({ shell, isLocal }: Site, findings: Findings): Promise<void> {
  if (!shell) return;
  const script = sh`rsync --version 2>/dev/null | sed -n 1p; echo; ssh -V 2>&1 | sed -n 1p; echo
for program in gzip sed; do command -v $program >/dev/null || echo $program; done`;
  const output = await shell.run(script, 'look for programs');
  const [rsync, ssh] = [
    /rsync.*?version\s+v?(\S+)/i.exec(output)?.[1],
    /OpenSSH\S+/.exec(output)?.[0].replace(/,$/, ''),
  ];
  const missing = output.split('\n').filter((line) => /^(?:gzip|sed)$/.test(line));
  if (!isLocal && missing.length > 0)
    findings.fail('programs', `${missing.join(' and ')} cannot be found.`, 'Install it there.');
  else if (rsync) findings.ok('programs', [`rsync ${rsync}`, ...(isLocal && ssh ? [ssh] : [])].join(', '));
}

/** `scope` has the folders to check, below each component. Without it, those are all the usual ones. */
export async function checkFolders(
  site: Site,
  scope: OnlyPaths | undefined,
  findings: Findings,
): Promise<void> {
  const paths = scope
    ? [...scope].flatMap(([part, all]) =>
        part === 'db' ? [] : all.map((below) => posix.join(site.locate(part), below)),
      )
    : (['wordpress', 'wp_content', ...CONTENT_COMPONENTS] as const).map((part) => site.locate(part));
  const { folders, obstacle } = await site.survey(paths);
  if (obstacle) await findings.attempt('shell', () => Promise.reject(obstacle));
  const root = folders.get(site.root)!;
  if (!root.realPath)
    return findings.fail(
      'paths',
      `wordpress_path, ${site.root}, is ${root.state === 'missing' ? 'missing' : 'not a folder'}.`,
      'Correct wordpress_path, or create that folder.',
    );
  const unwritable = paths.filter(
    (path) => folders.get(path)?.realPath && folders.get(path)?.isWritable === false,
  );
  const missing = Object.keys(site.environment.paths)
    .filter((part) => part !== 'wp_config' && site.environment.paths[part as 'uploads'])
    .concat('wp_content');
  const absent = [...new Set(missing)]
    .map((part) => site.locate(part as 'uploads'))
    .filter((path) => !folders.get(path)?.realPath);
  if (unwritable.length > 0)
    findings.fail(
      'write access',
      `These cannot be written: ${listSome(unwritable)}.`,
      'Log in as their owner, or change their permissions.',
    );
  if (absent.length > 0)
    findings.warn(
      'paths',
      `There is no folder ${absent.join(' or ')}.`,
      'Correct wordpress_path or paths, unless a first push is to create it.',
    );
  if (unwritable.length + absent.length === 0)
    findings.ok('paths', `${site.root} is there${root.isWritable ? ' and can be written' : ''}`);
}

export async function checkConfig(site: Site, findings: Findings): Promise<void> {
  const { path } = await site.readConfig();
  if (path) return findings.ok('wp-config', path);
  const file = posix.join(site.root, 'wp-config.php');
  if ((await site.files.survey([file])).folders.get(file)?.state === 'not a folder')
    return findings.warn(
      'wp-config',
      `This login cannot read ${file}.`,
      `Give the database, its prefix and the vhost under ${site.name}.`,
    );
  findings.fail(
    'wp-config',
    `There is no wp-config.php in ${site.root} or the folder above it, so WordPress cannot start.`,
    'Create it from wp-config-sample.php, or correct wordpress_path or paths.wp_config. To check a site that needs none here, name the components, as in "doctor -td".',
  );
}

/** Looks for folders of another user's, in the components that may be pushed. */
export async function checkOwners(
  site: Site,
  forbidden: ReadonlySet<Component>,
  scope: OnlyPaths | undefined,
  findings: Findings,
): Promise<void> {
  const { folders } = await site.survey();
  const rules = new RuleSet(parseExcludes(site.environment.exclude));
  const isExcluded = (path: string): boolean =>
    withParents([path]).some((one) => rules.findExclusion(one, true));
  const [tops, inner]: [string[], string[]] = [[], []];
  for (const part of CONTENT_COMPONENTS.filter((one) => !forbidden.has(one))) {
    const { realPath, isWritable } = folders.get(site.locate(part)) ?? {};
    if (!realPath || isWritable === false || isExcluded(site.layout[part])) continue;
    for (const below of scope ? (scope.get(part) ?? []) : [''])
      for (const path of await site.files.findClosed(posix.join(site.locate(part), below)))
        (path ? inner : tops).push(posix.join(site.layout[part], below, path));
  }
  const fix = "Let the login's group write them, log in as their owner, or exclude them.";
  const closed = inner.filter((path) => !isExcluded(path));
  if (tops.length > 0) findings.fail('write access', `These cannot be written: ${listSome(tops)}.`, fix);
  if (closed.length > 0)
    findings.warn('write access', `A push that changes these will be refused: ${listSome(closed)}.`, fix);
}

/** What a visitor could see, or a push could break, on a server. */
export async function checkExposure(site: Site, findings: Findings): Promise<void> {
  const config = await site.readConfig();
  const isOutside =
    config.path !== undefined &&
    !config.path.startsWith(`${(await site.findAbsoluteRoot()).replace(/\/$/, '')}/`);
  if (
    !isOutside &&
    !new RuleSet(parseExcludes(site.environment.exclude)).findExclusion('wp-config.php', false)
  ) {
    findings.warn(
      'exclude',
      "wp-config.php is not excluded, so -w would replace one site's with the other's.",
      `Add wp-config.php to exclude under ${site.name}.`,
    );
  }

  const folders = [
    site.root,
    ...(site.layout.wp_content.startsWith('..') ? [site.locate('wp_content')] : []),
  ];
  const found = (
    await Promise.all(folders.map((folder) => site.files.find(folder, [...DUMPS, 'debug.log'])))
  ).flat();
  // Plugins and themes ship SQL of their own.
  const dumps = found.filter(
    (path) => !path.endsWith('debug.log') && !/(?:^|\/)(?:plugins|themes|vendor)\//.test(path),
  );
  const logs = found.filter((path) => path.endsWith('debug.log'));
  if (dumps.length > 0)
    findings.warn(
      'web root',
      `Visitors may be able to download these dumps: ${listSome(dumps)}.`,
      'Delete them, or move them out of the site.',
    );
  if (logs.length > 0)
    findings.warn(
      'web root',
      `Visitors may be able to read ${listSome(logs)}.`,
      'Delete it, and point WP_DEBUG_LOG outside the site.',
    );

  if (
    config.isOn('WP_DEBUG') &&
    (config.find('WP_DEBUG_DISPLAY') === undefined || config.isOn('WP_DEBUG_DISPLAY'))
  ) {
    findings.warn(
      'wp-config',
      'WP_DEBUG is on with display on, so visitors see PHP errors.',
      `Set WP_DEBUG or WP_DEBUG_DISPLAY to false in ${config.path}.`,
    );
  }
  for (const name of ['SAVEQUERIES', 'SCRIPT_DEBUG'].filter((constant) => config.isOn(constant))) {
    findings.warn(
      'wp-config',
      `${name} is on, which slows every page.`,
      `Remove ${name} from ${config.path}.`,
    );
  }
}
