import type { Sighting } from './leftovers.js';
import type { Flaw } from './value.js';

const MAX_FINDINGS_KEPT = 1000;

export interface RewriteFinding {
  table: string;
  column: string;
  /** The row, by its key. */
  key: string;
  flaw: Flaw | 'too long';
}

/** Where the old host or path still stands in one column. */
export interface Leftover extends Sighting {
  table: string;
  column: string;
  count: number;
  /** The row of the example. */
  key: string;
}

/** What rewriting a dump did, and what it could not do. */
export class RewriteReport {
  rows = 0;
  replacements = 0;
  /** Replacements by table, then by column. */
  readonly counts = new Map<string, Map<string, number>>();
  readonly findings: RewriteFinding[] = [];
  findingCount = 0;
  private readonly left = new Map<string, Leftover>();
  /** A value that the rewriting made too long for its column. */
  firstOverflow?: RewriteFinding;

  addReplacements(table: string, column: string, amount: number): void {
    if (amount === 0) return;
    const columns = this.counts.get(table) ?? new Map<string, number>();
    this.counts.set(table, columns.set(column, (columns.get(column) ?? 0) + amount));
    this.replacements += amount;
  }

  /** The commonest first. */
  get leftovers(): Leftover[] {
    return [...this.left.values()].sort((a, b) => b.count - a.count);
  }

  addLeftovers(
    table: string,
    column: string,
    count: number,
    describe: () => Sighting & { key: string },
  ): void {
    const place = `${table}.${column}`;
    const known = this.left.get(place);
    if (known) known.count += count;
    else this.left.set(place, structuredClone({ table, column, count, ...describe() }));
  }

  addFinding(finding: RewriteFinding): void {
    if (finding.flaw === 'too long') this.firstOverflow ??= finding;
    // The copy lets go of the dump's text, which the key is a slice of.
    if (this.findingCount++ < MAX_FINDINGS_KEPT) this.findings.push(structuredClone(finding));
  }
}

const EXPLANATIONS: Record<RewriteFinding['flaw'], string> = {
  broken: 'holds serialized data that was already broken, so it was left as it is',
  'too deep': 'is nested too deeply to rewrite, so it was left as it is',
  'too long': 'is too long for its column once rewritten',
};

export function describeFinding({ table, column, key, flaw }: RewriteFinding): string {
  const place = table ? `${[table, column].filter(Boolean).join('.')}${key ? ` (${key})` : ''}` : 'The text';
  return `${place} ${EXPLANATIONS[flaw]}.`;
}
