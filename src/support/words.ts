export function count(amount: number, singular: string, plural = `${singular}s`): string {
  return `${groupDigits(amount)} ${amount === 1 ? singular : plural}`;
}

// toLocaleString would load the locale data, which takes longer than some whole commands.
export const groupDigits = (amount: number): string => String(amount).replace(/\B(?=(\d{3})+$)/g, ',');

export function formatSize(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  return seconds < 60
    ? `${(milliseconds / 1000).toFixed(1)} s`
    : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** "a, b, c and 4 more" */
export function listSome(names: readonly string[], most = 5): string {
  const more = names.length > most ? ` and ${groupDigits(names.length - most)} more` : '';
  return names.slice(0, most).join(', ') + more;
}

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** The known word that `word` is likeliest to be a slip for. */
export function findNearest(word: string, known: Iterable<string>): string | undefined {
  const limit = Math.min(2, Math.floor(word.length / 3));
  const typed = word.toLowerCase().slice(0, 100);
  // A much longer word cannot be near, and measuring it would recurse deeply.
  const near = [...known]
    .filter(({ length }) => length <= typed.length + limit)
    .map((candidate) => ({ candidate, distance: measureDistance(typed, candidate) }));
  return near.filter(({ distance }) => distance <= limit).sort((a, b) => a.distance - b.distance)[0]
    ?.candidate;
}

/** Edits that turn one word into the other, two swapped neighbours counting as one. */
function measureDistance(a: string, b: string): number {
  const known: number[] = [];
  // Between the first i letters of a and the first j of b.
  const measure = (i: number, j: number): number => {
    if (i === 0 || j === 0) return i + j;
    const isSwap = i > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
    return (known[i * b.length + j] ??= Math.min(
      measure(i - 1, j) + 1,
      measure(i, j - 1) + 1,
      measure(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]),
      isSwap ? measure(i - 2, j - 2) + 1 : Infinity,
    ));
  };
  return measure(a.length, b.length);
}

/** `*` and `?` are wildcards. */
export function matchGlobs(globs: readonly string[], flags = ''): RegExp {
  const sources = globs.map((glob) =>
    glob.replace(/\*+|[^*]/g, (part) =>
      part === '?' ? '.' : part.startsWith('*') ? '.*' : escapeRegExp(part),
    ),
  );
  return new RegExp(`^(?:${sources.join('|') || '(?!)'})$`, `s${flags}`);
}
