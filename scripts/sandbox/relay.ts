import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import type { Daemon } from './daemon.js';

const QUEUE_BYTES = 512 * 1024;

export interface Line {
  roundTripMilliseconds: number;
  bitsPerSecond: number;
}

/** A TCP relay on loopback that counts bytes, and can play a slow line or a broken one. */
export class Relay implements Daemon {
  port = 0;
  bytes = 0;
  /** Drops data without closing, as a dead network does. */
  isFrozen = false;
  /** Called as data passes. */
  onData?: (data?: Buffer) => void;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true }, (client) =>
    this.accept(client),
  );

  private constructor(
    private readonly target: number,
    private readonly line?: Line,
  ) {}

  static async start(target: number, line?: Line): Promise<Relay> {
    const relay = new Relay(target, line);
    await once(relay.server.listen(0, '127.0.0.1'), 'listening');
    relay.port = (relay.server.address() as AddressInfo).port;
    return relay;
  }

  /** Breaks the open connections. New ones work. */
  cut(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  async stop(): Promise<void> {
    this.cut();
    await once(this.server.close(), 'close');
  }

  private accept(client: Socket): void {
    const server = connect({ port: this.target, host: '127.0.0.1', noDelay: true, allowHalfOpen: true });
    this.forward(client, server);
    this.forward(server, client);
  }

  private forward(from: Socket, to: Socket): void {
    const { line } = this;
    const queue: { due: number; data?: Buffer }[] = [];
    let [busyUntil, queued] = [0, 0];
    const deliver = (): void => {
      while (queue[0] && queue[0].due <= performance.now()) {
        const { data } = queue.shift()!;
        queued -= data?.length ?? 0;
        if (data) to.write(data);
        else to.end();
      }
      if (queued < QUEUE_BYTES) from.resume();
      if (queue[0]) setTimeout(deliver, queue[0].due - performance.now());
    };
    const send = (data?: Buffer): void => {
      if (this.isFrozen) return;
      this.bytes += data?.length ?? 0;
      busyUntil =
        Math.max(busyUntil, performance.now()) +
        (line ? ((data?.length ?? 0) * 8000) / line.bitsPerSecond : 0);
      if ((queued += data?.length ?? 0) >= QUEUE_BYTES) from.pause();
      if (queue.push({ due: busyUntil + (line?.roundTripMilliseconds ?? 0) / 2, data }) === 1) deliver();
      this.onData?.(data);
    };
    this.sockets.add(from);
    from
      .on('data', send)
      .on('end', send)
      .on('error', () => to.destroy())
      .on('close', () => this.sockets.delete(from));
  }
}
