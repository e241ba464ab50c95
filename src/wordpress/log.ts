/** The most severe first. */
export const LEVELS = ['fatal', 'database', 'warning', 'notice', 'deprecated', 'info'] as const;

export type Level = (typeof LEVELS)[number];

export interface LogEntry {
  level: Level;
  message: string;
  /** The lines that followed it, such as a stack trace. */
  trace: string[];
  /** Such as `plugin woocommerce`. */
  culprit: string | null;
  count: number;
  last: string | null;
}

const MAX_LINE = 2000;
const MAX_TRACE = 40;
const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
const HEAD = /^\[(\d\d)-(\w{3})-(\d{4}) (\d\d:\d\d:\d\d)(?: ([\w/+:-]+))?\] (.*)$/s;

const KINDS: [RegExp, Level][] = [
  [/^PHP (?:Fatal|Parse|Recoverable fatal|Catchable fatal) error: +/, 'fatal'],
  [/^WordPress database error:? /, 'database'],
  [
    /^PHP Deprecated: +|^PHP Notice: +(?=.* (?:is|been|argument that is) (?:<strong>)?deprecated)/,
    'deprecated',
  ],
  [/^PHP Warning: +/, 'warning'],
  [/^PHP (?:Notice|Strict Standards): +/, 'notice'],
];

/** Reads a PHP error log. Lines before the first entry are the end of one that was cut off. */
export function parseLog(
  text: string,
  folders: Record<'plugin' | 'theme' | 'must-use plugin', string>,
): LogEntry[] {
  const entries: LogEntry[] = [];
  const toTime = createClock();
  for (const whole of text.split('\n')) {
    const line = whole.slice(0, MAX_LINE).trimEnd();
    const [, day, month = '', year, time, zone, rest = line] = HEAD.exec(line) ?? [];
    const last = entries.at(-1);
    // Xdebug dates each line of a trace.
    if (!day || /^PHP (?:Stack trace:| *\d+\. )/.test(rest)) {
      if (rest && last && last.trace.length < MAX_TRACE) last.trace.push(rest.replace(/^PHP /, ''));
      continue;
    }
    const [pattern, level = 'info'] = KINDS.find(([kind]) => kind.test(rest)) ?? [];
    const message = (pattern ? rest.replace(pattern, '') : rest).replace(
      /<\/?(?:strong|code|em|a)\b[^<>]*>/g,
      '',
    );
    const date = `${year}-${String(MONTHS.indexOf(month) / 3 + 1).padStart(2, '0')}-${day}T${time}`;
    entries.push({ level, message, trace: [], culprit: null, count: 1, last: toTime(date, zone) });
  }
  const places = Object.entries(folders).map(
    ([kind, folder]) => [kind, `/${folder.replace(/^(?:\.\.\/)+/, '')}/`] as const,
  );
  return entries.map((entry) => ({ ...entry, culprit: findCulprit(entry, places) }));
}

export function groupEntries(entries: readonly LogEntry[]): LogEntry[] {
  const groups = new Map<string, LogEntry>();
  for (const entry of entries) {
    // One faulty query recurs with other values, and memory runs out at other sizes.
    const gist =
      entry.level === 'database'
        ? entry.message.replace(/\b\d+\b/g, '0')
        : entry.message.replace(/\d+ bytes/g, '');
    const key = `${entry.level} ${entry.culprit} ${gist}`;
    groups.set(key, { ...entry, count: (groups.get(key)?.count ?? 0) + 1 });
  }
  return [...groups.values()].sort(
    (a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level) || (b.last ?? '').localeCompare(a.last ?? ''),
  );
}

function findCulprit({ message, trace }: LogEntry, places: (readonly [string, string])[]): string | null {
  for (const line of [message, ...trace]) {
    const [kind, folder = ''] = places.find(([, path]) => line.includes(path)) ?? [];
    const name = kind && /^[^/\s:('"]+/.exec(line.slice(line.lastIndexOf(folder) + folder.length))?.[0];
    if (name) return `${kind} ${name.replace(/\.php$/, '')}`;
  }
  // WordPress's own notices point at its own files, but may name a text domain.
  const domain = /Translation loading for the (\S+) domain/.exec(message)?.[1];
  return domain ? `plugin or theme ${domain}` : null;
}

/** PHP writes local time with the zone's name. */
function createClock(): (date: string, zone?: string) => string | null {
  const offsets = new Map<string, string>();
  const findOffset = (date: string, timeZone: string): string => {
    try {
      return (
        new Date(`${date}Z`).toLocaleString('en', { timeZone, timeZoneName: 'longOffset' }).split('GMT')[1] ||
        'Z'
      );
    } catch {
      return /^[+-]\d\d:\d\d$/.test(timeZone) ? timeZone : 'Z';
    }
  };
  return (date, zone = 'UTC') => {
    const key = `${zone} ${date.slice(0, 13)}`;
    let offset = offsets.get(key);
    if (offset === undefined) offsets.set(key, (offset = zone === 'UTC' ? 'Z' : findOffset(date, zone)));
    return new Date(date + offset).toJSON();
  };
}
