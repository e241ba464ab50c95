import { Verdicts, type Conflict, type Question, type Winner } from '../../merge/conflicts.js';
import type { MergeResult } from '../../merge/merge.js';
import { Differences, type Failure } from '../../support/errors.js';
import { count } from '../../support/words.js';
import { describeChanges, formatConflict, formatMergeChanges } from '../../ui/merge.js';
import type { Controls } from '../../ui/reporter.js';
import { onOneLine } from '../../ui/text.js';

/** Settles a merge's conflicts, by --prefer or by asking. */
export class Resolver {
  resolved: Verdicts['settled'] = [];
  private readonly answers = new Map<string, Winner>();

  constructor(
    private readonly request: {
      prefer?: Winner;
      simulate: boolean;
      yes: boolean;
      action: 'merge' | 'refresh';
    },
    private readonly controls: Controls,
  ) {}

  /** An answer can raise a new conflict or lay others to rest, so the merge is worked out again after each round. */
  async resolve(
    work: (verdicts: Verdicts) => MergeResult,
    presume?: (question: Question) => Winner | undefined,
  ): Promise<MergeResult> {
    for (;;) {
      const verdicts = new Verdicts(
        (conflict) => this.answers.get(identify(conflict)) ?? this.request.prefer,
        presume,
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

  /** Says what --prefer has decided, and what follows from the answers. Those that were asked about have been shown. */
  tell(leftOut: MergeResult['leftOut']): void {
    const { reporter } = this.controls;
    for (const conflict of this.resolved.filter((one) => !this.answers.has(identify(one))))
      reporter.note(`${formatConflict(conflict)}\n  kept:   ${conflict.kept}`);
    for (const { subject, reason } of leftOut)
      reporter.warn(onOneLine(`Left out: ${subject}, since ${reason}.`));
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
    const { action } = this.request;
    const changes = action === 'merge' ? describeChanges(result.changes) : [];
    const listed = this.request.simulate ? formatMergeChanges(changes) : '';
    const text = [listed, ...conflicts.map(formatConflict)].filter(Boolean).join('\n\n');
    this.controls.reporter.result(text, { action, changes, conflicts });
    const more = conflicts.some(({ choices }) => !choices.includes('local'))
      ? ' Where only remote is offered, as for a taken id, login, e-mail address or file name, --prefer remote leaves the local change out.'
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
