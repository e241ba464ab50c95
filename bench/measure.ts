import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { execa, type Options } from 'execa';

export interface Contender {
  command: string[];
  options?: Options;
}

export interface Contest {
  /** Runs, untimed, before each side of each round. */
  prepare?: (side: 'ours' | 'baseline') => Promise<unknown>;
  ours: Contender;
  baseline: Contender & { name: string };
  /** How many bytes have crossed the line so far. */
  countBytes?: () => number;
}

/** Medians over the rounds. */
export interface Result extends Measurement {
  job: string;
  baseline: string;
  baselineSeconds: number;
  baselineCpuSeconds: number;
  ratio: number;
  byteRatio?: number;
}

/** Runs the two in alternation, so that a busy moment of the machine hits both. */
export async function compare(job: string, rounds: number, contest: Contest): Promise<Result> {
  const { prepare, countBytes } = contest;
  const run = async (side: 'ours' | 'baseline'): Promise<Measurement & { bytes: number }> => {
    await prepare?.(side);
    const before = countBytes?.() ?? 0;
    return {
      ...(await measure(contest[side].command, contest[side].options)),
      bytes: (countBytes?.() ?? 0) - before,
    };
  };
  const pairs = [];
  for (let round = 0; round < rounds; round++)
    pairs.push({ baseline: await run('baseline'), ours: await run('ours') });
  return {
    job,
    baseline: contest.baseline.name,
    seconds: median(pairs.map(({ ours }) => ours.seconds)),
    baselineSeconds: median(pairs.map(({ baseline }) => baseline.seconds)),
    cpuSeconds: median(pairs.map(({ ours }) => ours.cpuSeconds)),
    baselineCpuSeconds: median(pairs.map(({ baseline }) => baseline.cpuSeconds)),
    ratio: median(pairs.map(({ ours, baseline }) => ours.seconds / baseline.seconds)),
    byteRatio: countBytes && median(pairs.map(({ ours, baseline }) => ours.bytes / baseline.bytes)),
    peakMegabytes: Math.max(...pairs.map(({ ours }) => ours.peakMegabytes)),
  };
}

export function formatResult(result: Result): string {
  const { job, seconds, baseline, baselineSeconds, ratio, byteRatio, cpuSeconds, baselineCpuSeconds } =
    result;
  return [
    `${job}: ${seconds.toFixed(2)} s`,
    `${ratio.toFixed(2)} x ${baseline} (${baselineSeconds.toFixed(2)} s)`,
    ...(byteRatio === undefined ? [] : [`${(byteRatio * 100).toFixed(1)}% of its bytes`]),
    `CPU ${cpuSeconds.toFixed(1)} s (${baselineCpuSeconds.toFixed(1)} s)`,
    `${result.peakMegabytes.toFixed(0)} MB`,
  ].join(', ');
}

interface Measurement {
  seconds: number;
  /** Of the whole machine, and so of the servers too. */
  cpuSeconds: number;
  /** Of the process itself, not of its children. */
  peakMegabytes: number;
}

/** Times a whole process. */
async function measure([file, ...args]: string[], options: Options = {}): Promise<Measurement> {
  const [started, busy] = [performance.now(), readBusySeconds()];
  const child = execa(file!, args, { stdin: 'ignore', ...options });
  let peakMegabytes = 0;
  const sampler = setInterval(() => (peakMegabytes = readPeak(child.pid!) ?? peakMegabytes), 50);
  await child.finally(() => clearInterval(sampler));
  return {
    seconds: (performance.now() - started) / 1000,
    cpuSeconds: readBusySeconds() - busy,
    peakMegabytes,
  };
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

const readBusySeconds = (): number =>
  cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0) / 1000;

function readPeak(pid: number): number | undefined {
  try {
    const kilobytes = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
    return kilobytes ? (Number(kilobytes) * 1024) / 1e6 : undefined;
  } catch {
    return undefined;
  }
}
