import type { Environment, Movefile } from '../movefile/movefile.js';
import type { Supervision } from '../shell/shell.js';
import { openSite } from '../site/open.js';
import type { Store } from '../snapshot/store/store.js';
import type { Site } from '../site/site.js';
import { describeError } from '../support/errors.js';
import type { Controls, Reporter } from '../ui/reporter.js';

/** Opens sites for the length of `work`. */
export async function withSites<T>(
  movefile: Movefile,
  environments: readonly Environment[],
  { reporter, signal }: Controls,
  work: (sites: Site[]) => Promise<T>,
  store?: Store,
): Promise<T> {
  introduce(movefile, reporter);
  const supervision = supervise({ reporter, signal });
  const sites: Site[] = [];
  try {
    for (const environment of environments)
      sites.push(await openSite(environment, { folder: movefile.folder, supervision, store }));
    await settleAll(
      sites.filter(({ environment }) => environment.needs.database).map((site) => site.connect()),
    );
    reporter.addSecrets(
      sites.flatMap((site) =>
        site.environment.needs.database ? (site.databaseSettings.password ?? []) : [],
      ),
    );
    return await work(sites);
  } finally {
    await Promise.all(
      sites.map((site) => site.close().catch((error: unknown) => reporter.warn(describeError(error)))),
    );
  }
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

/** Like Promise.all, but nothing is still running when it fails. */
export async function settleAll<T extends readonly unknown[] | []>(
  promises: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
