import type { Environment, Movefile } from '../movefile/movefile.js';
import { openSite, type Site } from '../site/site.js';
import type { Controls } from '../ui/reporter.js';

/** Opens sites for the length of `work`. */
export async function withSites<T>(
  movefile: Movefile,
  environments: readonly Environment[],
  { reporter, signal }: Controls,
  work: (sites: Site[]) => Promise<T>,
  backupFolder?: string,
): Promise<T> {
  reporter.addSecrets(movefile.secrets);
  for (const warning of movefile.warnings) reporter.warn(warning);
  movefile.warnings.clear();
  const supervision = {
    signal,
    logCommand: (site: string, command: string) => reporter.detail(`${site} $ ${command}`),
  };
  const sites: Site[] = [];
  try {
    for (const environment of environments)
      sites.push(await openSite(environment, { folder: movefile.folder, supervision, backupFolder }));
    return await work(sites);
  } finally {
    await Promise.allSettled(sites.map((site) => site.close()));
  }
}

/** Like Promise.all, but nothing is still running when it fails. */
export async function settleAll<T extends readonly unknown[] | []>(
  promises: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
