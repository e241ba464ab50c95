import type { Ignores, NoiseFilter } from '../../merge/noise.js';
import { hasColumnsOf } from '../../merge/reshape.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import { subtract } from '../../support/lists.js';
import { createTableFilter } from '../../wordpress/installs.js';

/** What the comparison passes over, though a move would replace it. */
export interface Unseen {
  /** The remote's tables that a push should leave out. */
  tables: string[];
  /** Whether `merge.ignore` names options or meta. */
  hasKeys: boolean;
  /** The options that only the source of each move preserves. */
  options: Record<'pull' | 'push', string[]>;
}

interface Side {
  snapshot: Snapshot;
  prefix?: string;
  preserved: readonly string[];
}

export function findUnseen(local: Side, remote: Side, ignores: Ignores, noise: NoiseFilter): Unseen {
  const isCompared = createTableFilter({ only: [], except: ignores.tables }, [local.prefix, remote.prefix]);
  const ours = indexTables(local.snapshot);
  // A queue whose plugin has altered it here must go with that plugin's new version number.
  const spared = remote.snapshot.tables.filter(
    (table) =>
      !isCompared(table.name) ||
      (noise.isNoiseTable(table.name) && hasColumnsOf(ours.get(table.name) ?? table, table)),
  );
  return {
    tables: spared.map(({ name }) => name),
    hasKeys: ignores.options.length + ignores.meta.length > 0,
    options: {
      push: subtract(local.preserved, remote.preserved, String),
      pull: subtract(remote.preserved, local.preserved, String),
    },
  };
}

export function warnOfUnseen(
  { hasKeys, options }: Unseen,
  verb: 'pull' | 'push',
  destination: string,
): string[] {
  const names = options[verb].join(', ');
  return [
    names &&
      `A ${verb} also replaces ${names} on ${destination}, which is not compared. To keep that, add it to preserve_options under ${destination} first.`,
    hasKeys &&
      verb === 'push' &&
      'A push also replaces the options and meta under merge.ignore, which are not compared.',
  ].flatMap((line) => line || []);
}
