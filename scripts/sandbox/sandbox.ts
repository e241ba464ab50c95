import { appendFile, mkdir, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { quoteWords } from '../../src/shell/quote.js';
import type { Daemon } from './daemon.js';
import { startMariaDb, type MariaDb } from './mariadb.js';
import { startMySql, type MySqlRelease } from './mysql.js';
import { Relay, type Line } from './relay.js';
import { createKey, SSH_USER, startSshd, type Sshd, type SshdOptions } from './sshd.js';
import { tool, TOOLS_BIN, writeScript } from './tools.js';

export const WORDMOVE = fileURLToPath(new URL('../../bin/wordmove.js', import.meta.url));

/** A temporary folder with servers on loopback. Call `prepareTools` before making one. */
export class Sandbox {
  private readonly daemons: Daemon[] = [];
  private servers = 0;

  private constructor(
    readonly folder: string,
    readonly publicKey: string,
  ) {}

  static async create(): Promise<Sandbox> {
    const folder = await realpath(await mkdtemp(join(tmpdir(), 'wordmove-sandbox-')));
    const sandbox = new Sandbox(folder, await createKey(join(folder, 'key')));
    await sandbox.writeLaptop();
    return sandbox;
  }

  /** The environment in which `wordmove` and `ssh` see the sandbox, and nothing of the user's. */
  get env(): Record<string, string> {
    return {
      PATH: `${this.folder}/bin:${TOOLS_BIN}:${process.env.PATH}`,
      HOME: join(this.folder, 'home'),
      XDG_STATE_HOME: join(this.folder, 'home/.local/state'),
    };
  }

  /** Stands in for `~/.ssh/config`. */
  get sshConfig(): string {
    return join(this.folder, 'ssh_config');
  }

  async startMariaDb(serverOptions?: string[]): Promise<MariaDb> {
    return this.adopt(await startMariaDb(join(this.folder, `mariadb${++this.servers}`), serverOptions));
  }

  async startMySql(release: MySqlRelease, serverOptions?: string[]): Promise<MariaDb> {
    return this.adopt(await startMySql(join(this.folder, `mysql${++this.servers}`), release, serverOptions));
  }

  /** Starts an sshd that is known to the sandbox's ssh as `alias`. */
  async startSshd(alias: string, options: Partial<SshdOptions> = {}): Promise<Sshd> {
    const defaults = { path: `${TOOLS_BIN}:/usr/bin:/bin`, authorizedKey: this.publicKey };
    const folder = join(this.folder, `sshd${++this.servers}`);
    return this.addSshServer(alias, await startSshd(folder, { ...defaults, ...options }));
  }

  async addSshServer(alias: string, sshd: Sshd): Promise<Sshd> {
    this.adopt(sshd);
    await this.addHost(alias, sshd.port);
    await appendFile(join(this.folder, 'known_hosts'), sshd.knownHostsLine);
    return sshd;
  }

  /** Puts a relay before an sshd, known to the sandbox's ssh as `alias`. */
  async startRelay(alias: string, sshd: Sshd, line?: Line, more: string[] = []): Promise<Relay> {
    const relay = this.adopt(await Relay.start(sshd.port, line));
    await this.addHost(alias, relay.port, [`HostKeyAlias [127.0.0.1]:${sshd.port}`, ...more]);
    return relay;
  }

  adopt<T extends Daemon>(daemon: T): T {
    this.daemons.push(daemon);
    return daemon;
  }

  async remove(): Promise<void> {
    await Promise.all(this.daemons.map((daemon) => daemon.stop()));
    await rm(this.folder, { recursive: true, force: true });
  }

  private async addHost(alias: string, port: number, more: string[] = []): Promise<void> {
    const settings = [
      'HostName 127.0.0.1',
      `Port ${port}`,
      `User ${SSH_USER}`,
      `IdentityFile ${this.folder}/key`,
      ...more,
    ];
    await appendFile(this.sshConfig, `Host ${alias}\n  ${settings.join('\n  ')}\n`);
  }

  private async writeLaptop(): Promise<void> {
    const { folder, sshConfig } = this;
    await Promise.all(['bin', 'home'].map((name) => mkdir(join(folder, name))));
    const settings = [
      `UserKnownHostsFile ${folder}/known_hosts`,
      'GlobalKnownHostsFile /dev/null',
      'IdentityFile none',
    ];
    await writeFile(sshConfig, `${settings.join('\n')}\n`);
    // ssh finds ~/.ssh through the account, whatever HOME says.
    await writeScript(join(folder, 'bin/ssh'), `exec ${quoteWords([tool('ssh'), '-F', sshConfig])} "$@"`);
    await writeScript(join(folder, 'bin/wordmove'), `exec ${quoteWords([process.execPath, WORDMOVE])} "$@"`);
  }
}
