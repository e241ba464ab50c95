import { setTimeout as sleep } from 'node:timers/promises';
import { loadForSite, type SiteChoice } from '../movefile/load.js';
import { listLogPaths } from '../site/logs.js';
import type { Site } from '../site/site.js';
import { Failure, UsageError } from '../support/errors.js';
import { count, formatSize } from '../support/words.js';
import type { Controls } from '../ui/reporter.js';
import { groupEntries, LEVELS, parseLog, type Level, type LogEntry } from '../wordpress/log.js';
import { withSites } from './sites.js';

const TAIL_BYTES = 16 * 1024 * 1024;
const POLL_MILLISECONDS = 700;
const GROUPS_SHOWN = 100;
const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

export interface LogsRequest extends SiteChoice {
  file?: string;
  level?: Level | 'error';
  since?: string;
  follow: boolean;
}

export async function showLogs(request: LogsRequest, controls: Controls): Promise<void> {
  const { reporter, signal } = controls;
  const { movefile, name } = loadForSite(request);
  const since = parseSince(request.since);
  const worst = LEVELS.indexOf(request.level === 'error' ? 'database' : (request.level ?? 'info'));
  await withSites(movefile, [movefile.readEnvironment(name, {})], controls, async ([site]) => {
    const { path, size, content } = await findLog(site, request.file);
    const { plugins, themes, mu_plugins: mustUse } = site.layout;
    const parse = (bytes: Buffer): LogEntry[] =>
      parseLog(bytes.toString(), { plugin: plugins, theme: themes, 'must-use plugin': mustUse });
    const isWanted = ({ level, last }: LogEntry): boolean =>
      LEVELS.indexOf(level) <= worst && (last ?? '') >= since;
    const all = parse(content);
    if (content.length < size && (all[0]?.last ?? '') >= since)
      reporter.note(`Only the last ${formatSize(content.length)} of ${formatSize(size)} were read.`);
    const entries = groupEntries(all.filter(isWanted));
    const more =
      entries.length > GROUPS_SHOWN
        ? [`${count(entries.length - GROUPS_SHOWN, 'more kind')} of entry; --json lists all.`]
        : [];
    const text =
      [...entries.slice(0, GROUPS_SHOWN).map(formatEntry), ...more].join('\n\n') ||
      `Nothing to show in ${path}.`;
    if (!request.follow) return reporter.result(text, { file: path, entries });

    for (const entry of entries) reporter.event(`${formatEntry(entry)}\n`, entry);
    for (let position = size; !signal.aborted; await sleep(POLL_MILLISECONDS)) {
      const tail = await site.files.readTail(path, position, TAIL_BYTES);
      // A line that is still being written waits for the next round.
      const whole = tail?.content.subarray(0, tail.content.lastIndexOf('\n') + 1) ?? Buffer.alloc(0);
      position = tail ? tail.size - tail.content.length + whole.length : 0;
      for (const entry of parse(whole).filter(isWanted)) reporter.event(`${formatEntry(entry)}\n`, entry);
    }
  });
}

async function findLog(
  site: Site,
  chosen?: string,
): Promise<{ path: string; size: number; content: Buffer }> {
  const paths = await listLogPaths(site, chosen);
  for (const path of paths) {
    const tail = await site.files.readTail(path, 0, TAIL_BYTES);
    if (tail) return { path, ...tail };
  }
  throw new Failure(`There is no log at ${paths.join(' or ')}.`, {
    site: site.name,
    hint: chosen
      ? 'Check the path given to --file.'
      : 'Set WP_DEBUG and WP_DEBUG_LOG in wp-config.php, or name the log with --file.',
  });
}

function parseSince(text: string | undefined): string {
  if (text === undefined) return '';
  const [, amount, unit = ''] = /^(\d{1,6}) ?([smhdw])[a-z]*$/.exec(text) ?? [];
  const date = /^\d{4}-\d\d-\d\d(?:[ T][\d:]+)?$/.test(text)
    ? `${text.length > 10 ? text.replace(' ', 'T') : `${text}T00:00`}Z`
    : /^\d{4}-/.test(text)
      ? text
      : '';
  const seconds = UNIT_SECONDS[unit];
  const time: string | null = new Date(
    seconds ? Date.now() - Number(amount) * seconds * 1000 : date,
  ).toJSON();
  if (time === null)
    throw new UsageError(`--since ${text} is neither a span nor a date.`, {
      hint: 'Write it like 30m, 2h, 7d or "2026-01-31 14:00".',
    });
  return time;
}

function formatEntry({ level, count: times, last, culprit, message, trace }: LogEntry): string {
  const head = [
    level.toUpperCase(),
    count(times, 'time'),
    last && `last ${last.slice(0, 19).replace('T', ' ')} UTC`,
    culprit,
  ]
    .filter(Boolean)
    .join(', ');
  return [head, `  ${message}`, ...trace.map((line) => `    ${line}`)].join('\n');
}
