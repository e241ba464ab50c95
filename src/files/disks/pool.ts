import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, Failure } from '../../support/errors.js';

const MOST_CONNECTIONS = 4;
const ATTEMPTS = 5;

export interface Dialer<Client> {
  site: string;
  /** Throws a Failure for what no retry will cure, such as a wrong password. */
  connect(): Promise<Client>;
  close(client: Client): void;
  /** Whether the server answered "no", as opposed to the connection breaking. */
  isRefusal(error: unknown): boolean;
}

/** A few connections to one server. It uses fewer where the server allows fewer, and retries what a dropped one was doing. */
export class Pool<Client> {
  private readonly idle: Client[] = [];
  private readonly waiting: (() => void)[] = [];
  private open = 0;
  private limit = 1;
  private hasConnected = false;

  constructor(private readonly dialer: Dialer<Client>) {}

  /** `purpose` completes "Could not …". `work` may run more than once. */
  async use<T>(purpose: string, work: (client: Client) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      let client: Client | undefined;
      try {
        client = await this.take();
        const result = await work(client);
        this.idle.push(client);
        return result;
      } catch (error) {
        // An error of this machine's disk carries a path.
        const isFinal =
          error instanceof Failure || this.dialer.isRefusal(error) || Object.hasOwn(error as object, 'path');
        if (client && this.dialer.isRefusal(error)) this.idle.push(client);
        else if (client) this.drop(client);
        if (error instanceof Failure) throw error;
        if (isFinal || attempt === (this.hasConnected ? ATTEMPTS : 2)) {
          const hint = isFinal
            ? 'Check its permissions, and the free space.'
            : 'Check host and port under ftp, and the network, and run again.';
          throw new Failure(`Could not ${purpose}: ${describeError(error)}`, {
            site: this.dialer.site,
            hint,
            cause: error,
          });
        }
      } finally {
        this.waiting.shift()?.();
      }
      await sleep(100 * 2 ** attempt);
    }
  }

  close(): void {
    for (const client of this.idle.splice(0)) this.drop(client);
  }

  private async take(): Promise<Client> {
    for (;;) {
      if (this.idle.length > 0) return this.idle.pop()!;
      if (this.open >= this.limit) {
        await new Promise<void>((resolve) => this.waiting.push(resolve));
        continue;
      }
      this.open++;
      try {
        const client = await this.dialer.connect();
        // One login at first, so that a wrong password is tried once.
        if (!this.hasConnected) [this.hasConnected, this.limit] = [true, MOST_CONNECTIONS];
        return client;
      } catch (error) {
        if (--this.open === 0)
          throw this.hasConnected && error instanceof Failure ? new Error(error.message) : error;
        this.limit = this.open;
      }
    }
  }

  private drop(client: Client): void {
    this.open--;
    this.dialer.close(client);
  }
}
