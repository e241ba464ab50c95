import { Verdicts, type Conflict, type Winner } from '../../merge/conflicts.js';
import type { MergeResult } from '../../merge/merge.js';
import { Differences, type Failure } from '../../support/errors.js';
import { count } from '../../support/words.js';
import { describeChanges, formatConflict, formatMergeChanges } from '../../ui/merge.js';
import type { Controls } from '../../ui/reporter.js';

/** Settles a merge's conflicts, by --prefer or by asking. */
export class Resolver {
  resolved: Verdicts['settled'] = [];
  private readonly answers = new Map<string, Winner>();

  constructor(
    private readonly request: { prefer?: Winner; simulate: boolean; yes: boolean },
    private readonly controls: Controls,
  ) {}

  /** An answer can raise a new conflict or lay others to rest, so the merge is worked out again after each round. */
  async resolve(work: (verdicts: Verdicts) => MergeResult): Promise<MergeResult> {
    for (;;) {
      const verdicts = new Verdicts(
        (conflict) => this.answers.get(identify(conflict)) ?? this.request.prefer,
      );
      const result = work(verdicts);
      this.resolved = verdicts.settled;
      if (verdicts.open.length === 0) return result;
      for (const conflict of verdicts.open) {
        const side = await this.ask(conflict);
        if (!side) throw this.reportConflicts(verdicts.open, result);
        this.answers.set(identify(conflict), side);
      }
    }
  }

  wasAsked(conflict: Conflict): boolean {
    return this.answers.has(identify(conflict));
  }

  private async ask(conflict: Conflict): Promise<Winner | undefined> {
    const { reporter, signal } = this.controls;
    if (!reporter.canAsk || this.request.simulate || this.request.yes) return undefined;
    reporter.note(`\n${formatConflict(conflict)}`);
    const sides = conflict.choices.map((side) => `[${side[0]}]${side.slice(1)}`).join(' or ');
    const answer = (await reporter.ask(`Keep ${sides}, or [q]uit?`, signal)).toLowerCase();
    return conflict.choices.find((side) => answer !== '' && side.startsWith(answer));
  }

  private reportConflicts(conflicts: Conflict[], result: MergeResult): Failure {
    const changes = describeChanges(result.changes);
    const listed = this.request.simulate ? formatMergeChanges(changes) : '';
    const text = [listed, ...conflicts.map(formatConflict)].filter(Boolean).join('\n\n');
    this.controls.reporter.result(text, { action: 'merge', changes, conflicts });
    const more = conflicts.some(({ choices }) => !choices.includes('local'))
      ? ' A taken id or login cannot be overwritten: --prefer remote leaves the local row out, to be made again on a new branch.'
      : '';
    return new Differences(
      `${count(conflicts.length, 'conflict')} ${conflicts.length > 1 ? 'are' : 'is'} unresolved.`,
      {
        hint: `Resolve each on a terminal, or all with --prefer local or --prefer remote.${more}`,
      },
    );
  }
}

const identify = ({ kind, table, subject, base, local, remote }: Conflict): string =>
  JSON.stringify([kind, table, subject, base, local, remote]);
