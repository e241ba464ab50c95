import { setImmediate as letEventsRun } from 'node:timers/promises';
import type { Environment, Movefile } from '../movefile/movefile.js';
import type { Supervision } from '../shell/shell.js';
import type { Site } from '../site/site.js';
import { UnknownDatabase } from '../site/unknown.js';
import type { Store } from '../snapshot/store/store.js';
import { describeError, UsageError } from '../support/errors.js';
import { inBackground, settleAll } from '../support/promises.js';
import type { Controls, Reporter } from '../ui/reporter.js';

export type SitesOf<Wanted> = { [Index in keyof Wanted]: Site };

/** Opens sites for the length of `work`. */
export async function withSites<const Wanted extends readonly Environment[], T>(
  movefile: Movefile,
  environments: Wanted,
  { reporter, signal }: Controls,
  work: (sites: SitesOf<Wanted>) => Promise<T>,
  store?: Store,
): Promise<T> {
  introduce(movefile, reporter);
  const supervision = supervise({ reporter, signal });
  const sites: Site[] = [];
  const connecting: Promise<void>[] = [];
  try {
    // One login after another, since each may ask for a password. The local site gets ready meanwhile.
    for (const environment of environments) {
      // Only now, since it loads all that starts programs.
      const { openSite } = await import('../site/open.js');
      const site = await openSite(environment, { folder: movefile.folder, supervision, store });
      sites.push(site);
      connecting.push(inBackground(connect(site, reporter)));
    }
    await settleAll(connecting).catch(async (error: unknown) => {
      throw error instanceof UnknownDatabase ? await nameAllLacking(sites) : error;
    });
    return await work(sites as SitesOf<Wanted>);
  } finally {
    await Promise.allSettled(connecting);
    await Promise.all(
      sites.map((site) => site.close().catch((error: unknown) => reporter.warn(describeError(error)))),
    );
  }
}

async function connect(site: Site, reporter: Reporter): Promise<void> {
  const password = site.environment.needs.database && (await site.connect()).databaseSettings.password;
  if (password) reporter.addSecrets([password]);
  // The next login starts first.
  await letEventsRun();
  if (site.isLocal) site.warmUp();
}

/** Without a database the address cannot be read either, which the next run would be the first to say. */
async function nameAllLacking(sites: readonly Site[]): Promise<UsageError> {
  const errors: UsageError[] = [];
  for (const site of sites.filter(({ environment }) => environment.needs.database)) {
    const error = await site.connect().catch((thrown: unknown) => thrown);
    if (!(error instanceof UnknownDatabase)) continue;
    errors.push(error);
    const { name, needs, vhost } = site.environment;
    if (needs.address && !vhost && !(await site.readConfig()).text('WP_HOME'))
      errors.push(
        new UsageError(`It does not give the address of ${name} either.`, {
          hint: `Add a vhost under ${name}, unless that database holds the site already.`,
        }),
      );
  }
  return new UsageError(errors.map(({ message }) => message).join('\n'), {
    hint: errors.map(({ hint }) => hint).join('\n'),
  });
}

export function supervise({ reporter, signal }: Controls): Supervision {
  return {
    signal,
    logCommand: (site, command) => reporter.detail(`${site} $ ${command}`),
    warn: (message) => reporter.warn(message),
  };
}

/** Passes on a movefile's warnings so far, and its passwords to be hidden. */
export function introduce(movefile: Movefile, reporter: Reporter): void {
  reporter.addSecrets(movefile.secrets);
  for (const warning of movefile.warnings) reporter.warn(warning);
  movefile.warnings.clear();
}
