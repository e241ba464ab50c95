import { hash, randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { deflateRawSync } from 'node:zlib';
import { isAlive } from '../../support/processes.js';
import { explainAnswer, explainSilence, findComplaint, PhpFailure } from './explain.js';
import { post, type Answer } from './http.js';
import { Protocol, type Reply } from './protocol.js';

const ATTEMPTS = 4;
// A little longer than the script's lock takes to lapse, where it has no flock.
const BUSY_MILLISECONDS = 200_000;
const NAME = /^wordmove-([0-9a-f]{6})-(\d+)-[0-9a-f]{32}\.php$/;

const tagMachine = (): string => hash('sha1', hostname()).slice(0, 6);

/** Whether a file in the web root is a bridge that no run on this machine is using. One of another machine's uploads it again. */
export function isAbandonedBridge(name: string): boolean {
  const [, machine, pid] = NAME.exec(name) ?? [];
  return machine !== undefined && !(machine === tagMachine() && isAlive(Number(pid)));
}

export interface BridgeHost {
  site: string;
  /** Addresses at which the site's folder may be served, the likeliest first. */
  addresses: readonly string[];
  verifiesCertificate: boolean;
  upload(name: string, script: string): Promise<void>;
  remove(name: string): Promise<void>;
}

/** The PHP script that stands in for a shell: uploaded at first use, asked one thing at a time, and removed. */
export class Bridge {
  private readonly protocol = new Protocol();
  private readonly name = `wordmove-${tagMachine()}-${process.pid}-${randomBytes(16).toString('hex')}.php`;
  private greeting?: Promise<Reply['result']>;
  private url?: URL;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly host: BridgeHost) {}

  greet(): Promise<Reply['result']> {
    return (this.greeting ??= this.install());
  }

  async send(head: object, data: Buffer): Promise<Reply> {
    const { canInflate } = await this.greet();
    const sending = this.turn.then(() =>
      this.exchange(
        this.url!,
        { ...head, isDeflated: canInflate },
        canInflate ? deflateRawSync(data, { level: 1 }) : data,
      ),
    );
    this.turn = sending.catch(() => {});
    return sending;
  }

  async remove(): Promise<void> {
    if (!this.greeting) return;
    await Promise.allSettled([this.greeting, this.turn]);
    // Only the script can remove its notes. The script itself goes over FTP, whether or not it answers.
    if (this.url)
      await post(
        this.url,
        this.protocol.seal({ action: 'bye', isDeflated: false }, Buffer.alloc(0)).body,
        this.host.verifiesCertificate,
      ).catch(() => {});
    await this.host.remove(this.name);
  }

  /** The first request holds no password, since it is not yet known who answers. */
  private async install(): Promise<Reply['result']> {
    await this.host.upload(this.name, this.protocol.renderScript());
    const failures: unknown[] = [];
    for (const address of new Set(this.host.addresses)) {
      const url = new URL(
        `${/^https?:/i.test(address) ? '' : 'http://'}${address.replace(/\/$/, '')}/${this.name}`,
      );
      const reply = await this.exchange(url, { action: 'hello', isDeflated: false }, Buffer.alloc(0)).catch(
        (error: unknown) => void failures.push(error),
      );
      if (!reply) continue;
      this.url = url;
      return reply.result;
    }
    throw failures.find((failure) => failure instanceof PhpFailure) ?? failures[0];
  }

  private async exchange(url: URL, head: object, data: Buffer): Promise<Reply> {
    const { site } = this.host;
    const address = url.origin + url.pathname.replace(/[^/]*$/, '');
    let crash: Error | undefined;
    for (let attempt = 1; ; attempt++) {
      const { answer, nonce } = await this.postInTurn(url, head, data);
      const reply = answer instanceof Error ? undefined : this.protocol.open(answer.body, nonce);
      // The script knows only that the step was cut short. The try before has said why.
      if (reply?.result.isLost && crash) throw crash;
      if (reply) return reply;
      const failure =
        answer instanceof Error
          ? explainSilence(answer, address, site)
          : explainAnswer(answer, address, site, this.url !== undefined);
      if (failure instanceof PhpFailure) crash = failure;
      if (attempt >= (this.url ? ATTEMPTS : mayPass(answer) ? 2 : 1) || isBusy(answer))
        throw crash ?? failure;
      // A run on another machine may have taken the script for a dead one's. WordPress then answers, with any status.
      // If the upload fails, the next try says what is wrong.
      if (!(answer instanceof Error) && this.url && !crash)
        await this.host.upload(this.name, this.protocol.renderScript()).catch(() => {});
      await sleep(150 * 2 ** attempt);
    }
  }

  /** Where the script cannot wait for an earlier request to end, the waiting is done here. */
  private async postInTurn(
    url: URL,
    head: object,
    data: Buffer,
  ): Promise<{ answer: Answer | Error; nonce: Buffer }> {
    for (const deadline = Date.now() + BUSY_MILLISECONDS; ; await sleep(1000)) {
      const { body, nonce } = this.protocol.seal(head, data);
      const answer = await post(url, body, this.host.verifiesCertificate).catch(
        (error: unknown) => error as Error,
      );
      if (!isBusy(answer) || Date.now() > deadline) return { answer, nonce };
    }
  }
}

const isBusy = (answer: Answer | Error): boolean =>
  !(answer instanceof Error) && findComplaint(answer)?.kind === 'busy';

const mayPass = (answer: Answer | Error): boolean =>
  answer instanceof Error || answer.status >= 500 || answer.status === 200;
