import { Verdicts, type Winner } from '../../merge/conflicts.js';
import { mergeThings } from '../../merge/merge.js';
import { modelTables, type TableModel } from '../../merge/model.js';
import { createNoiseFilter } from '../../merge/noise.js';
import { addRepairs } from '../../merge/repairs.js';
import { reshapeTable } from '../../merge/reshape.js';
import { SideTables } from '../../merge/tables.js';
import { Things, type Thing } from '../../merge/things.js';
import type { Run } from '../../snapshot/history.js';
import { readKeptRows, type KeptChange } from '../../snapshot/kept-rows.js';
import { listEdits, type RowPlan } from '../../snapshot/rows.js';
import { countTableRows, indexTables, type Snapshot, type TableSnapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import type { Store } from '../../snapshot/store/store.js';
import { readShape, type Row } from '../../sql/records.js';
import { groupBy } from '../../support/lists.js';
import { count } from '../../support/words.js';
import { FILE_KEYS, toStem } from '../../wordpress/attachments.js';
import { COPIES_KEY } from '../../wordpress/noise.js';
import { reportDamaged } from '../history.js';
import { findUsedSubsites } from './subsites.js';

/** What an undo leaves as it is, because others have changed it or built on it since. */
export interface Kept {
  /** In words. */
  subjects: string[];
  /** The local table and id of each thing. */
  origins: [table: string, id: string][];
  /** The uploads that those need. */
  files: string[];
}

/**
 * Takes back the rows that a run wrote, by a merge: from what it wrote, to what was before it.
 * `winner` is `local` to take them back whatever has become of them.
 */
export function reverseRows(
  run: Run,
  { backup, current }: Record<'backup' | 'current', Snapshot>,
  store: Store,
  winner: Winner,
): { rows: RowPlan; found: Kept } {
  const done = readKeptRows(store, run.id);
  if (!done) throw reportDamaged(run);
  const now = indexTables(current);
  const revived = backup.tables.filter(({ name }) => done.drops.includes(name) && !now.has(name));
  // Earlier releases kept those rows by their ids.
  const usesNaturalKeys = !done.changes.some(
    ({ match }) => 'location_id' in match || 'tax_rate_class_id' in match,
  );
  const models = modelTables([...current.tables, ...revived], usesNaturalKeys);
  const things = openThings(models, backup, now, store.packs);
  const changes = new Map(
    [...groupBy(done.changes, ({ table }) => table)].flatMap(([table, group]) => {
      const model = models.get(table);
      return model ? replayChanges(model, group, things) : [];
    }),
  );
  const refills = [...models.values()]
    .filter(({ name }) => revived.some((table) => table.name === name))
    .flatMap((model) =>
      things.load(
        model,
        [...things.scan('local', model, () => true)].map((row) => model.identify(row)),
      ),
    );
  for (const thing of refills) thing.base = [];

  const verdicts = new Verdicts(({ choices }) => (choices.includes(winner) ? winner : 'remote'));
  const noise = createNoiseFilter();
  const { isNoise } = noise;
  const subsites =
    winner === 'local' ? [] : findUsedSubsites([...changes.keys()], [...models.values()], things, noise);
  const spared = new Set(subsites.flatMap(({ parts }) => parts));
  // They then count as others' work, and so keep the users that they need.
  for (const thing of spared) thing.base = thing.local;
  const work = [...new Set([...changes.keys(), ...refills])].filter((thing) => !spared.has(thing));
  // `options apply` may have written an option that a merge takes for noise.
  const named = new Set(done.changes.flatMap(({ match }) => match.option_name ?? []));
  const result = mergeThings(work, {
    things,
    verdicts,
    isNoise: (model, row) =>
      isNoise(model, row) && !named.has(row.option_name ?? '') && row.meta_key !== COPIES_KEY,
    isUndo: true,
  });
  // That command repairs nothing and names nothing, so neither does its undo.
  const isOfOptions = done.changes.every(({ match, origin }) => !origin && 'option_name' in match);
  // Undoing this undo must find the same things again.
  const byId = new Map([...changes].map(([{ model, id }, change]) => [String([model.name, id]), change]));
  const reversals = result.changes.map((change) => {
    const { origin, files } = byId.get(String(change.origin)) ?? {};
    return { ...change, origin, files, subject: isOfOptions ? undefined : change.subject };
  });

  const created = done.creates.map((definition) => readShape(definition).name);
  const countLeft = (table: TableSnapshot): number =>
    listEdits(reversals).reduce(
      (rows, one) => rows + (one.table === table.name ? one.after.length - one.before.length : 0),
      countTableRows(table),
    );
  const isSpared = (table: string): boolean => subsites.some(({ prefix }) => table.startsWith(prefix));
  const made = current.tables.filter(({ name }) => created.includes(name) && !isSpared(name));
  const filled = made.filter((table) => countLeft(table) > 0);
  const listKept = (among: ReadonlySet<Thing>): [Thing, KeptChange][] =>
    [...changes].filter(([thing]) => among.has(thing));
  const kept = new Set([...result.kept, ...spared]);
  const taken = winner === 'local' ? [] : listTakenUploads(changes, things);
  return {
    rows: {
      ...(isOfOptions ? { changes: reversals, recounts: [] } : addRepairs(reversals, current, store.packs)),
      creates: revived.map(({ definition }) => definition),
      drops: made.filter((table) => !filled.includes(table)).map(({ name }) => name),
    },
    found: {
      subjects: [
        ...subsites.map(({ name }) => name),
        ...verdicts.settled.filter((one) => one.kept === 'remote').map(({ subject }) => subject),
        ...result.leftOut.map(({ subject, reason }) => `${subject}: ${reason}`),
        ...taken.map(([path]) => `the file ${path}, which another attachment has`),
        ...filled.map((table) => `the table ${table.name}, with ${count(countLeft(table), 'row')}`),
      ],
      origins: listKept(kept).map(([{ model, id }, { origin }]) => origin ?? [model.name, id]),
      files: [
        ...listKept(new Set([...kept, ...verdicts.yielded])).flatMap(([, { files = [] }]) => files),
        ...taken.flat(),
      ],
    },
  };
}

/** A large image is attached under another name than its sizes have. */
const readStem = (row: Row): string => toStem(row.meta_value ?? '');

/** The files of each attachment of the run whose name another has since taken, as when a client replaces an image. */
function listTakenUploads(changes: ReadonlyMap<Thing, KeptChange>, things: Things): string[][] {
  const naming = [...changes].filter(([, { match, files }]) => match.meta_key === FILE_KEYS[0] && files);
  return [...groupBy(naming, ([{ model }]) => model)].flatMap(([model, group]) => {
    const ours = new Set(group.map(([, { match }]) => match.post_id));
    const isOthers = (row: Row): boolean => row.meta_key === FILE_KEYS[0] && !ours.has(row.post_id);
    const theirs = new Set([...things.scan('remote', model, isOthers, /_wp_attached_file/)].map(readStem));
    return group.flatMap(([thing, { files = [] }]) =>
      [...thing.base, ...thing.local].some((row) => theirs.has(readStem(row))) ? [files] : [],
    );
  });
}

/** Until `replayChanges`, the base and the local side are both the backup. A table that has been altered since is brought along. */
function openThings(
  models: ReadonlyMap<string, TableModel>,
  backup: Snapshot,
  now: Map<string, TableSnapshot>,
  packs: Packs,
): Things {
  const old = backup.tables
    .filter(({ name }) => models.has(name))
    .map((table) => reshapeTable(packs, table, now.get(table.name) ?? table));
  const before = indexTables({ tables: old, programs: [] });
  return new Things(new SideTables(packs, { base: before, local: before, remote: now }));
}

function replayChanges(
  model: TableModel,
  changes: readonly KeptChange[],
  things: Things,
): [Thing, KeptChange][] {
  const byId = new Map(changes.map((change) => [model.identify(change.match), change]));
  return things.load(model, byId.keys()).flatMap((thing): [Thing, KeptChange][] => {
    const change = byId.get(thing.id);
    if (!change) return [];
    // Format 1 has both in full, and its backup may be damaged where these are not.
    const complete = (row: Row): Row => ({ ...thing.remote[0], ...thing.local[0], ...row });
    return [
      [
        Object.assign(thing, {
          base: change.after.map(complete),
          local: change.before?.map(complete) ?? thing.local,
        }),
        change,
      ],
    ];
  });
}
