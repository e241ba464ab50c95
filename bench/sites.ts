import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { stringify } from 'yaml';
import type { MariaDb } from '../scripts/sandbox/mariadb.js';
import type { Relay } from '../scripts/sandbox/relay.js';
import { WORDMOVE, type Sandbox } from '../scripts/sandbox/sandbox.js';
import { quoteWords } from '../src/shell/quote.js';
import type { Contender } from './measure.js';
import { SEED_PATH, SEED_URL } from './seed.js';

const LINE = { roundTripMilliseconds: 40, bitsPerSecond: 50e6 };

export interface End {
  path: string;
  server: MariaDb;
}

/** A local site, and a `staging` one behind a slow line. Each has its own database server. */
export class BenchSites {
  private constructor(
    private readonly sandbox: Sandbox,
    readonly local: End,
    readonly staging: End,
    readonly relay: Relay,
  ) {}

  static async start(sandbox: Sandbox): Promise<BenchSites> {
    const startEnd = async (name: string): Promise<[End, object]> => {
      const [path, server] = [join(sandbox.folder, name), await sandbox.startMariaDb()];
      await mkdir(path);
      // The baseline loads into `pipe`, so that it never disturbs what wordmove compares.
      await server.sql('CREATE DATABASE pipe');
      return [
        { path, server },
        {
          wordpress_path: path,
          database: { ...(await server.createDatabase('site', 'secret')), prefix: 'wp_' },
        },
      ];
    };
    const [[local, here], [staging, there]] = await Promise.all([startEnd('local'), startEnd('staging')]);
    const relay = await sandbox.startRelay('far', await sandbox.startSshd('near'), LINE);
    const movefile = {
      local: { ...here, vhost: 'http://site.test' },
      staging: { ...there, vhost: SEED_URL, wordpress_absolute_path: SEED_PATH, ssh: { host: 'far' } },
    };
    await writeFile(join(local.path, 'movefile.yml'), stringify(movefile));
    return new BenchSites(sandbox, local, staging, relay);
  }

  wordmove(...args: string[]): Contender {
    return this.command(process.execPath, WORDMOVE, ...args);
  }

  command(...command: string[]): Contender {
    return { command, options: { cwd: this.local.path, env: this.sandbox.env } };
  }

  async run({ command: [file, ...args], options }: Contender): Promise<void> {
    await execa(file!, args, { stdin: 'ignore', ...options });
  }

  load(end: End, file: string): Promise<void> {
    return this.run(this.command('sh', '-c', `${client('mariadb', end, 'site')} <"$0"`, file));
  }

  async emptyStore(): Promise<void> {
    await rm(join(this.sandbox.env.XDG_STATE_HOME!, 'wordmove'), { recursive: true, force: true });
  }
}

/** A shell command that runs a client program on one of an end's databases. */
export const client = (program: string, { server }: End, ...args: string[]): string =>
  quoteWords([program, '--no-defaults', `--socket=${server.socket}`, '--user=root', ...args]);
