import { readFileSync } from 'node:fs';
import { execa, type Options } from 'execa';

export interface Measurement {
  seconds: number;
  /** Of the process itself, not of its children. */
  peakMegabytes: number;
}

/** Times a whole process. */
export async function measure([file, ...args]: string[], options: Options = {}): Promise<Measurement> {
  const started = performance.now();
  const child = execa(file!, args, { stdin: 'ignore', ...options });
  let peakMegabytes = 0;
  const sampler = setInterval(() => (peakMegabytes = readPeak(child.pid!) ?? peakMegabytes), 50);
  await child.finally(() => clearInterval(sampler));
  return { seconds: (performance.now() - started) / 1000, peakMegabytes };
}

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

function readPeak(pid: number): number | undefined {
  try {
    const kilobytes = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    return kilobytes ? (Number(kilobytes) * 1024) / 1e6 : undefined;
  } catch {
    return undefined;
  }
}
