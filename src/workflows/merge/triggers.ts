import { listEdits, type RowChange } from '../../snapshot/rows.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import { hasSyntax, tokenize } from '../../sql/tokens.js';
import { Failure } from '../../support/errors.js';
import type { LocalSide } from './local-side.js';

/** What a trigger has written locally is among the changes, and the remote's copy of it would write that again. */
export function refuseFiringTwice(
  changes: readonly RowChange[],
  { snapshot, crossing }: LocalSide,
  remote: Snapshot,
): void {
  const written = new Set(listEdits(changes).map(({ table }) => table));
  const copied = new Set(
    snapshot.programs.flatMap(({ table }) => (table ? [crossing.renameTable(table)] : [])),
  );
  for (const { name, table, sql } of remote.programs) {
    if (!table || !written.has(table) || !copied.has(table)) continue;
    const tokens = tokenize(sql);
    const isTarget = (index: number): boolean =>
      /^(?:INTO|UPDATE|IGNORE|INSERT|REPLACE)$/.test(tokens[index - 1]?.syntax ?? '') ||
      hasSyntax(tokens, index - 2, 'DELETE', 'FROM');
    const targets = new Set(
      tokens.flatMap(({ value }, index) =>
        value !== table && written.has(value) && isTarget(index) ? [value] : [],
      ),
    );
    if (targets.size > 0)
      throw new Failure(
        `The trigger ${name} writes ${[...targets].join(' and ')} on both sites, so merging its local writes would make them twice.`,
        {
          hint: `Leave them to the trigger, with --exclude-tables ${[...targets].join()} or merge.ignore. To work without triggers, put --skip-triggers in the remote's mysqldump_options before a branch.`,
        },
      );
  }
}
