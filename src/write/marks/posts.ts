import { readBranch } from '../../merge/branch.js';
import { ABSENT, hasDrifted } from '../../snapshot/marks.js';
import {
  findDiffering,
  holdsPosts,
  POSTS,
  signPost,
  signPosts,
  type SignedPost,
} from '../../snapshot/post-marks.js';
import { listEdits } from '../../snapshot/rows.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import { hasChanged } from '../journal.js';
import type { Comparison, Draft } from '../plan.js';
import type { Write } from '../setting.js';
import type { Replacement } from './site-marks.js';

/** Ends the key of a post that a run has left as it was. That may be anyone's edit, so it counts only where nothing else is known. */
const AS_FOUND = ' found';

/** After a table's name: all its posts have been marked once, so one with no mark has been added since. */
const ALL = ' all';

/** The posts that a plan overwrites or deletes, and that were changed or added since wordmove last wrote or read them. By key. */
export async function findDriftedPosts(
  write: Write,
  { delta, losses }: Comparison,
  /** Set if the source is not the local site, so that what that has pulled counts only where nothing else is known. */
  isFromElsewhere: boolean,
): Promise<Map<string, SignedPost>> {
  const { packs } = write.project.store;
  const drifted = new Map<string, SignedPost>();
  // Those are a risk already.
  const lost = new Set(losses.map(({ id }) => id.replace(/ .* /, 'posts ')));
  const changes = delta.tables.flatMap(({ before, after }) =>
    before && holdsPosts(before) ? [{ before, after }] : [],
  );
  const states = changes.length > 0 ? listKnownStates(write).map(indexTables) : [];
  for (const { before, after } of changes) {
    const known = states.flatMap((tables) => tables.get(before.name) ?? []);
    const replaced = findDiffering(before, after);
    const unsure = known
      .map((table) => findDiffering(before, table))
      .flatMap((ranges) => (ranges ? [new Set(ranges)] : []));
    const ranges = (replaced ?? Object.keys(before.ranges)).filter(
      (range) => isFromElsewhere || unsure.every((set) => set.has(range)),
    );
    if (ranges.length === 0) continue;
    const recall = await write.marks.open(POSTS);
    const isWhole = recall(before.name + ALL).length > 0;
    const sign = (table: typeof after): ReturnType<typeof signPosts> =>
      signPosts(packs, table, findDiffering(before, table) && ranges);
    const [coming, earlier] = [sign(after), known.map(sign)];
    for (const [key, post] of sign(before)) {
      const { signature } = post;
      // WooCommerce can keep one order in two tables.
      const subject = key.replace('wc_orders ', 'posts ');
      if (lost.has(subject) || coming.get(key)?.signature === signature) continue;
      const met = earlier.map((posts) => posts.get(key)?.signature ?? ABSENT);
      const [wrote, seen] = [recall(key), recall(key + AS_FOUND)];
      const found = seen.length === 0 && isWhole ? [ABSENT] : seen;
      const sure = isFromElsewhere ? wrote : [...met, ...wrote];
      if ((sure.length > 0 ? [sure] : [found, met]).some((marks) => hasDrifted(marks, signature)))
        drifted.set(subject, post);
    }
  }
  return drifted;
}

/** Once the database has landed. The marks that it replaces are kept with the run, for a rollback to bring back. */
export async function markPosts<Found>(write: Write, plan: Draft<Found>): Promise<void> {
  const { marks, journal, project } = write;
  const fresh = plan.undoes ? recallReplaced(write, plan, plan.undoes.id) : await signLanded(write, plan);
  if (fresh.own.length + fresh.shared.length === 0) return;
  const old = await marks.replace(POSTS, fresh);
  if (hasChanged(journal.facts)) project.store.write('lists', `marks ${journal.facts.run.id}`, old);
}

/** A return to an earlier run's backup takes back the later runs too. The oldest mark of a post wins. */
function recallReplaced<Found>(
  { destination, journal, project }: Write,
  { database }: Draft<Found>,
  undone: string,
): Replacement {
  const runs = project.history.list(destination.name).filter(({ id }) => id !== journal.facts.run.id);
  const index = runs.findIndex(({ id }) => id === undone);
  const lists = runs
    .slice(runs[index]?.database?.isRowByRow ? index : 0, index + 1)
    .flatMap(({ id }) => project.store.read<Replacement>('lists', `marks ${id}`) ?? []);
  const tables =
    database?.kind === 'rows' ? undefined : database?.comparison?.target.tables.filter(holdsPosts);
  const pick = (list: keyof Replacement): Replacement['own'] =>
    lists
      .flatMap((one) => one[list])
      .filter(([key]) => tables?.some(({ name }) => key.startsWith(`${name} `)) ?? true);
  return { own: pick('own'), shared: pick('shared') };
}

async function signLanded<Found>(
  { destination, project, marks }: Write,
  { database, meeting }: Draft<Found>,
): Promise<Replacement> {
  // A meeting's snapshots say as much to this machine, and the server's marks to a move from elsewhere.
  const isShared = destination.files.backups.notes !== undefined;
  const isMet = meeting !== undefined && database?.kind !== 'rows' && (isShared || destination.isLocal);
  const fresh: Replacement = { own: [], shared: [] };
  if (!database?.comparison || (isMet && !isShared)) return fresh;
  const note = (key: string, signature: string, isWritten: boolean): void => {
    for (const list of isMet ? [fresh.shared] : [fresh.shared, fresh.own])
      list.push([isWritten ? key : key + AS_FOUND, signature]);
  };
  if (database.kind === 'rows') {
    for (const { table, after, isMixed } of listEdits(database.rows.changes)) {
      const signed = after[0] && !isMixed && signPost(table, after[0]);
      if (signed) note(signed[0], signed[1].signature, true);
    }
    return fresh;
  }
  const [recall, current] = [await marks.open(POSTS), indexTables(database.comparison.current)];
  for (const after of database.comparison.target.tables.filter(holdsPosts)) {
    const before = current.get(after.name);
    const differing = findDiffering(before, after);
    const old = signPosts(project.store.packs, before, differing);
    const fresher = signPosts(project.store.packs, after, differing);
    const isFirst = recall(after.name + ALL).length === 0;
    if (isFirst) note(after.name + ALL, 'yes', true);
    const all = isFirst && differing ? signPosts(project.store.packs, after) : fresher;
    for (const [key, post] of all)
      note(key, post.signature, fresher.has(key) && old.get(key)?.signature !== post.signature);
  }
  return fresh;
}

/** The destination as wordmove last saw it. */
export function listKnownStates({ destination, project: { meetings, store } }: Write): Snapshot[] {
  const states = destination.isLocal
    ? [
        ...meetings.listRemotes().map((remote) => meetings.recall(remote)?.snapshots[0]),
        readBranch(store)?.snapshots[0],
      ]
    : [meetings.recall(destination.name)?.snapshots[1]];
  return states.flatMap((state) => (state && store.hasRowsOf(state) ? [state] : []));
}
