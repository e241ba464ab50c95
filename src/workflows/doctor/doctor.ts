import { isSameDatabase } from '../../database/lock.js';
import { COMPONENTS, type Component } from '../../movefile/components.js';
import { findMovefile } from '../../movefile/find.js';
import { listRemotes, type SiteChoice } from '../../movefile/load.js';
import { LOCAL, Movefile } from '../../movefile/movefile.js';
import { readForbidden } from '../../movefile/permissions.js';
import { openSite } from '../../site/open.js';
import type { Site } from '../../site/site.js';
import { EXIT } from '../../support/errors.js';
import { count } from '../../support/words.js';
import type { Controls } from '../../ui/reporter.js';
import { describePages, SiteCheck } from '../../write/check.js';
import { resolveOnly, type OnlyPaths } from '../move/only.js';
import { findStoreFolder } from '../project.js';
import { supervise } from '../sites.js';
import { checkCharsets, checkDatabase, checkFit, checkLanding, type Examined } from './database.js';
import { checkConfig, checkExposure, checkFolders, checkOwners, checkPrograms } from './files.js';
import { Findings, type Finding } from './findings.js';
import { MirrorTrial } from './mirror.js';

const MARKS = { ok: 'ok  ', warning: 'WARN', failure: 'FAIL' };

/** What the checks of all sites share. */
interface Visit {
  hasDatabase: boolean;
  hasFiles: boolean;
  /** Undefined where all is checked. */
  findScope: (movefile: Movefile) => OnlyPaths | undefined;
  opened: Site[];
  trial: MirrorTrial;
  controls: Controls;
}

export async function doctor(
  choice: SiteChoice & { components: Component[]; only?: string[] },
  controls: Controls,
): Promise<void> {
  const all: Finding[] = [];
  const hasDatabase = choice.components.includes('db');
  const hasFiles = choice.only !== undefined || choice.components.some((component) => component !== 'db');
  const { components, only = [] } = choice;
  const findScope: Visit['findScope'] = (movefile) =>
    only.length > 0
      ? resolveOnly(only, components, movefile.readEnvironment(LOCAL, {}).paths)
      : COMPONENTS.every((one) => components.includes(one))
        ? undefined
        : new Map(components.map((one) => [one, ['']]));
  const visit: Visit = {
    findScope,
    hasDatabase,
    hasFiles,
    opened: [],
    trial: await MirrorTrial.prepare(controls),
    controls,
  };
  try {
    await examine(choice, all, visit);
  } finally {
    await Promise.allSettled(visit.opened.map((site) => site.close()));
    await visit.trial.finish();
  }
  const hide = (text: string): string => controls.reporter.hideDistinctiveSecrets(text);
  const findings = all.map((finding) => ({ ...finding, message: hide(finding.message) }));
  const ok = !findings.some(({ status }) => status === 'failure');
  controls.reporter.result(format(findings), { ok, findings });
  if (!ok) controls.reporter.setExitCode(EXIT.failed);
}

async function examine({ config, environment }: SiteChoice, all: Finding[], visit: Visit): Promise<void> {
  const path = findMovefile(process.cwd(), config);
  const general = new Findings('movefile', all);
  const movefile = await general.attempt('syntax', () => new Movefile(path, environment));
  const global = movefile && (await general.attempt('global', () => movefile.readGlobal()));
  if (!movefile || !global) return;
  if (environment) movefile.checkExists(environment);
  general.ok('syntax', path);
  reportWarnings(movefile, general);
  await general.attempt('store', () => findStoreFolder(movefile, global));

  let local: Examined | undefined;
  const { signal } = visit.controls;
  let hasTriedLocal = false;
  for (const name of new Set([LOCAL, ...(environment ? [environment] : listRemotes(movefile))])) {
    const step = visit.controls.reporter.step(`Checking ${name}`);
    const findings = new Findings(name, all);
    const own =
      name === LOCAL ? movefile : await findings.attempt('movefile', () => new Movefile(path, name));
    const examined =
      own && (await findings.attempt('movefile', () => examineSite(own, name, findings, visit)));
    if (name === LOCAL) local = examined;
    else if (examined) await checkLanding(local, examined, global, findings, signal);
    if (name !== LOCAL && local && examined) {
      if (!readForbidden(own, name, 'pull').has('db')) {
        await checkLanding(examined, local, global, new Findings(LOCAL, all), signal);
        hasTriedLocal = true;
      }
      checkCharsets(local, examined, findings);
      await checkFit(local, examined, global, findings);
      await checkFit(examined, local, global, new Findings(LOCAL, all));
      const localSite = local.site;
      const isSame = await findings.attempt('database', () =>
        isSameDatabase(localSite.database, examined.site.database),
      );
      if (isSame)
        findings.fail(
          'database',
          'It is the same database as that of local.',
          'Correct one of the database blocks.',
        );
    }
    step.done();
  }
  if (local && !hasTriedLocal) await checkLanding(undefined, local, global, new Findings(LOCAL, all), signal);
}

async function examineSite(
  movefile: Movefile,
  name: string,
  findings: Findings,
  { hasDatabase, hasFiles, findScope, opened, trial, controls }: Visit,
): Promise<Examined | undefined> {
  controls.reporter.addSecrets(movefile.secrets);
  const read = (hooks: 'push' | 'pull'): Site['environment'] =>
    movefile.readEnvironment(name, { files: hasFiles, database: hasDatabase, address: hasDatabase, hooks });
  let environment, isWritten;
  try {
    [environment] = [read('push'), read('pull'), readForbidden(movefile, name, 'pull')];
    isWritten = name === LOCAL || !readForbidden(movefile, name, 'push').has('db');
  } finally {
    reportWarnings(movefile, findings, name);
  }

  const site = await findings.attempt('login', () =>
    openSite(environment, { folder: movefile.folder, supervision: supervise(controls), store: trial.store }),
  );
  if (!site) return undefined;
  opened.push(site);
  if (!site.isLocal) findings.ok('login', `logged in to ${site.host}`);
  await findings.attempt('programs', () => checkPrograms(site, findings));
  await findings.attempt('verify', () => checkPages(site, movefile, findings, controls));
  if (hasFiles) await findings.attempt('paths', () => checkFolders(site, findScope(movefile), findings));
  if (!findScope(movefile)) await findings.attempt('wp-config', () => checkConfig(site, findings));
  if (hasFiles && !site.isLocal) {
    await findings.attempt('write access', () =>
      checkOwners(site, readForbidden(movefile, site.name, 'push'), findScope(movefile), findings),
    );
    await findings.attempt('web root', () => checkExposure(site, findings));
  }
  const local = opened.find(({ isLocal }) => isLocal);
  if (hasFiles && local && !site.isLocal) await trial.run(movefile, local, site, findings);
  return hasDatabase
    ? findings.attempt('database', () => checkDatabase(site, isWritten, findings))
    : undefined;
}

async function checkPages(
  site: Site,
  movefile: Movefile,
  findings: Findings,
  controls: Controls,
): Promise<void> {
  const pages = (await SiteCheck.begin(site, movefile, controls))?.before ?? [];
  for (const page of pages.filter(({ fault }) => fault)) {
    if (page.isUnreachable)
      findings.warn('verify', `${describePages([page])}.`, 'Check the vhost, and that the site is running.');
    else
      findings.fail(
        'verify',
        `${describePages([page])}.`,
        'Mend that page, or take it out of verify.paths. "wordmove logs" may say why.',
      );
  }
  if (pages.length > 0 && pages.every(({ fault }) => !fault))
    findings.ok('verify', `${pages.map(({ path }) => path).join(' and ')} can be opened`);
}

function reportWarnings(movefile: Movefile, findings: Findings, name?: string): void {
  if (name) movefile.noteUnknownKeys(name);
  for (const warning of movefile.warnings) {
    const nearest = /Did you mean "(.*)"\?$/.exec(warning)?.[1];
    findings.warn(
      'movefile',
      warning,
      nearest
        ? `Rename it to ${nearest}.`
        : /is not set/.test(warning)
          ? 'Set it in .env, or remove that key.'
          : 'Move or remove that key.',
    );
  }
  movefile.warnings.clear();
}

function format(findings: readonly Finding[]): string {
  const sections = [...new Set(findings.map(({ site }) => site))].map((site) => {
    const lines = findings
      .filter((finding) => finding.site === site)
      .map(({ status, check, message, fix }) =>
        `  ${MARKS[status]} ${check}: ${message}${fix ? `\nFix: ${fix}` : ''}`.replaceAll('\n', '\n       '),
      );
    return [site, ...lines].join('\n');
  });
  const total = (status: Finding['status']): string =>
    count(findings.filter((finding) => finding.status === status).length, status);
  return [...sections, `${total('failure')}, ${total('warning')}.`].join('\n');
}
