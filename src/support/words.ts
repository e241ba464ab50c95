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
  const near = [...known].map((candidate) => ({
    candidate,
    distance: measureDistance(word.toLowerCase().slice(0, 100), candidate),
  }));
  return near.filter(({ distance }) => distance <= limit).sort((a, b) => a.distance - b.distance)[0]
    ?.candidate;
}

/** Edits that turn one word into the other, two swapped neighbours counting as one. */
function measureDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const [above, row] = [rows[i - 1]!, (rows[i] = [i])];
    for (let j = 1; j <= b.length; j++) {
      const swap =
        i > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? rows[i - 2]![j - 2]! + 1 : Infinity;
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + Number(a[i - 1] !== b[j - 1]), swap);
    }
  }
  return rows[a.length]![b.length]!;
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
