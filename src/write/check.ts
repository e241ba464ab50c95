import { setTimeout as sleep } from 'node:timers/promises';
import type { Movefile } from '../movefile/movefile.js';
import { LOCAL } from '../movefile/movefile.js';
import { dropLogin, parseAddress } from '../rewrite/address.js';
import { listLogPaths } from '../site/logs.js';
import { visitPage, type Page } from '../site/pages.js';
import type { Site } from '../site/site.js';
import { Failure, Interrupted } from '../support/errors.js';
import { readStoredAddress } from '../translation/ends.js';
import type { Controls, Reporter } from '../ui/reporter.js';
import type { Loss } from '../wordpress/losses.js';

// PHP's opcode cache looks at a file's time every two seconds, by whole seconds.
const OPCACHE_MILLISECONDS = 3000;
const LOG_BYTES = 8 * 1024 * 1024;
const LOG_LINES = 20;

/** Pages that worked before a run, and do not after it. */
export class SiteBroken extends Failure {
  constructor(
    readonly check: SiteCheck,
    readonly run: string,
    /** What the run itself has added. */
    readonly brought: readonly Loss[],
    message: string,
    site: string,
  ) {
    super(message, { site });
  }
}

/** Requests the pages that `verify` names, before a run and after it. */
export class SiteCheck {
  private constructor(
    private readonly site: Site,
    private readonly visit: (path: string, more?: readonly string[]) => Promise<Page>,
    readonly before: readonly Page[],
    private readonly logSizes: ReadonlyMap<string, number>,
    private readonly reporter: Reporter,
  ) {}

  /** Undefined for a site without the key, or with no known address. */
  static async begin(
    site: Site,
    movefile: Movefile,
    { reporter, signal }: Controls,
  ): Promise<SiteCheck | undefined> {
    const { verify, ftp } = site.environment;
    if (!verify) return undefined;
    const address = await findAddress(site);
    if (!address)
      return void reporter.warn(
        `${site.name} cannot be verified, since its address is unknown. Add a vhost under it.`,
      );
    const vhosts = [LOCAL, ...movefile.remoteNames].flatMap((name) =>
      name === site.name ? [] : [movefile.findVhost(name)],
    );
    const visit = async (path: string, more: readonly string[] = []): Promise<Page> => {
      const others = [...vhosts, ...more].filter((one) => parseAddress(one)).map(dropLogin);
      const page = await visitPage(path, {
        address,
        others,
        verifiesCertificate: ftp?.verify_certificate ?? true,
        signal,
      });
      if (signal.aborted) throw new Interrupted();
      return page;
    };
    const before = await visitAll(verify.paths, visit);
    const sizes = new Map<string, number>();
    for (const path of await listLogPaths(site))
      sizes.set(path, (await site.files.readTail(path, 0, 0).catch(() => undefined))?.size ?? 0);
    return new SiteCheck(site, visit, before, sizes, reporter);
  }

  /** Those that worked before. `sources` are more addresses that no page may lead to. */
  async findBroken(hasNewCode: boolean, sources: readonly string[] = []): Promise<Page[]> {
    const paths = this.before.flatMap(({ path, fault }) => (fault ? [] : [path]));
    if (hasNewCode && paths.length > 0) await sleep(OPCACHE_MILLISECONDS);
    const visit = async (path: string): Promise<Page> => {
      const page = await this.visit(path, sources);
      if (page.leadsTo && !this.before.some((one) => one.path === path && one.leadsTo === page.leadsTo))
        this.reporter.warn(
          `On ${this.site.name}, ${path} now redirects to ${page.leadsTo}, which is not requested.`,
        );
      // Once output has begun, a fatal error that is not displayed leaves no other trace in a page.
      const isCut = page.hasEnd === false && this.before.some((one) => one.path === path && one.hasEnd);
      return isCut ? { ...page, fault: page.fault ?? 'stops before its end' } : page;
    };
    return (await visitAll(paths, visit)).filter(({ fault }) => fault);
  }

  /** With the last of the lines that the error logs have gained. */
  async explain(broken: readonly Page[]): Promise<string> {
    const lines = [`After the run, ${describePages(broken)}.`];
    for (const [path, size] of this.logSizes) {
      const tail = await this.site.files.readTail(path, size, LOG_BYTES).catch(() => undefined);
      const fresh = (tail?.content.toString() ?? '').split('\n').filter(Boolean);
      // A long trace or many notices must not push the cause out.
      const start = Math.max(
        0,
        Math.min(
          fresh.length - LOG_LINES,
          fresh.findLastIndex((line) => /(?:Fatal|Parse) error/.test(line)) >>> 0,
        ),
      );
      if (fresh.length > 0)
        lines.push(
          `New in ${path}:`,
          ...fresh.slice(start, start + LOG_LINES).map((line) => `  ${line.slice(0, 500)}`),
        );
    }
    return lines.join('\n');
  }
}

export const describePages = (pages: readonly Page[]): string =>
  pages.map(({ path, fault }) => `${path} ${fault}`).join(', and ');

/** One after another, since a small server may have one worker. */
async function visitAll(paths: readonly string[], visit: (path: string) => Promise<Page>): Promise<Page[]> {
  const pages: Page[] = [];
  for (const path of paths) pages.push(await visit(path));
  return pages;
}

async function findAddress(site: Site): Promise<string | undefined> {
  const stated = site.environment.vhost ?? (await site.readConfig()).text('WP_HOME');
  const address =
    stated ??
    (await site
      .connect()
      .then(readStoredAddress)
      .catch(() => undefined));
  return address && parseAddress(address) ? address : undefined;
}
