import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, Failure, Interrupted } from '../../support/errors.js';

const MOST_CONNECTIONS = 5;
const ATTEMPTS = 5;

/** After Ctrl-C, what is under way gets this long, or as long as a login takes. Each step of cleaning up gets twice that. */
const GRACE_MILLISECONDS = 1200;

export interface Dialer<Client> {
  site: string;
  /** The run's. */
  signal: AbortSignal;
  /** The connection must end when `closing` aborts. Throws a Failure for what no retry will cure, such as a wrong password. */
  connect(closing: AbortSignal): Promise<Client>;
  /** Whether the server answered "no", as opposed to the connection breaking. */
  isRefusal(error: unknown): boolean;
}

interface Line<Client> {
  client: Client;
  closer: AbortController;
}

/** One call of `use`. */
interface Errand {
  isCancelled: boolean;
  /** Ends the connection that it is using. */
  closer?: AbortController;
}

/** A few connections to one server. It uses fewer where the server allows fewer, and retries what a dropped one was doing. */
export class Pool<Client> {
  private readonly idle: Line<Client>[] = [];
  private readonly waiting: (() => void)[] = [];
  private readonly queued: (() => void)[] = [];
  private transfers = 0;
  private open = 0;
  private limit = 1;
  private hasConnected = false;
  private grace = GRACE_MILLISECONDS;
  private hasGivenUp = false;

  constructor(private readonly dialer: Dialer<Client>) {
    setMaxListeners(0, dialer.signal);
  }

  /** `purpose` completes "Could not …". `work` may run more than once. */
  async use<T>(purpose: string, work: (client: Client) => Promise<T>): Promise<T> {
    const { signal } = this.dialer;
    if (this.hasGivenUp) throw new Interrupted();
    const isCleaning = signal.aborted;
    const errand: Errand = { isCancelled: false };
    let timer: NodeJS.Timeout | undefined;
    let startTimer = (): void => {};
    const overdue = new Promise<never>((_, reject) => {
      const cancel = (): void => {
        errand.isCancelled = true;
        errand.closer?.abort();
        this.hasGivenUp ||= isCleaning;
        reject(new Interrupted());
      };
      startTimer = () => void (timer = setTimeout(cancel, this.grace * (isCleaning ? 2 : 1)));
    });
    if (isCleaning) startTimer();
    else signal.addEventListener('abort', startTimer);
    try {
      return await Promise.race([this.persist(purpose, work, errand), overdue]);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', startTimer);
    }
  }

  /** Leaves one connection to other work, if there are two. */
  async inTurn<T>(transfer: () => Promise<T>): Promise<T> {
    while (this.transfers >= Math.max(1, this.limit - 1))
      await new Promise<void>((resolve) => this.queued.push(resolve));
    this.transfers++;
    try {
      return await transfer();
    } finally {
      this.transfers--;
      for (const wake of this.queued.splice(0)) wake();
    }
  }

  close(): void {
    for (const line of this.idle.splice(0)) this.drop(line);
  }

  private async persist<T>(
    purpose: string,
    work: (client: Client) => Promise<T>,
    errand: Errand,
  ): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      let line: Line<Client> | undefined;
      try {
        line = await this.take(errand);
        const result = await work(line.client);
        this.giveBack(line);
        return result;
      } catch (error) {
        // An error of this machine's disk carries a path.
        const isFinal =
          error instanceof Failure || this.dialer.isRefusal(error) || Object.hasOwn(error as object, 'path');
        if (line && this.dialer.isRefusal(error)) this.giveBack(line);
        else if (line) this.drop(line);
        // What has ended this one, such as the server's idle timeout, has probably ended the others.
        if (!isFinal) this.close();
        if (error instanceof Failure || errand.isCancelled) throw error;
        if (isFinal || attempt === (this.hasConnected ? ATTEMPTS : 2)) {
          const hint = isFinal
            ? 'Check its permissions, and the free space.'
            : `Check ${this.hasConnected ? 'that the server has space and allows that name' : 'host and port under ftp'}, and the network, and run again.`;
          throw new Failure(`Could not ${purpose}: ${describeError(error)}`, {
            site: this.dialer.site,
            hint,
            cause: error,
          });
        }
      } finally {
        errand.closer = undefined;
        this.waiting.shift()?.();
      }
      await sleep(100 * 2 ** attempt);
    }
  }

  private async take(errand: Errand): Promise<Line<Client>> {
    for (;;) {
      if (errand.isCancelled) throw new Interrupted();
      const ready = this.idle.pop();
      errand.closer = ready?.closer;
      if (ready) return ready;
      if (this.open >= this.limit) {
        await new Promise<void>((resolve) => this.waiting.push(resolve));
        continue;
      }
      this.open++;
      const closer = (errand.closer = new AbortController());
      try {
        const started = performance.now();
        const client = await this.dialer.connect(closer.signal);
        this.grace = Math.max(GRACE_MILLISECONDS, performance.now() - started);
        // One login at first, so that a wrong password is tried once.
        if (!this.hasConnected) [this.hasConnected, this.limit] = [true, MOST_CONNECTIONS];
        return { client, closer };
      } catch (error) {
        closer.abort();
        if (--this.open === 0)
          throw this.hasConnected && error instanceof Failure ? new Error(error.message) : error;
        this.limit = this.open;
      }
    }
  }

  private giveBack(line: Line<Client>): void {
    if (line.closer.signal.aborted) this.drop(line);
    else this.idle.push(line);
  }

  private drop({ closer }: Line<Client>): void {
    this.open--;
    closer.abort();
  }
}
