import { toBytes, type Bytes } from '../support/bytes.js';
import { listNamedFiles, toStem } from '../wordpress/attachments.js';
import { describeThing, type Conflict } from './conflicts.js';
import { listOwners } from './families.js';
import type { Merging } from './outcomes.js';
import { readNumber, type Thing } from './things.js';

// An id or a file's name that the remote has given to something else cannot be won back.

export function refuseTakenIds(
  changed: readonly Thing[],
  { things, views, families, verdicts, outcomes }: Merging,
): void {
  const collided = changed.filter(
    (thing) =>
      // Even an auto-draft is somebody's open editor, unless it is the one that both sides began with.
      (views.has(thing, 'remote') || (thing.remote.length > 0 && thing.base.length === 0)) &&
      !views.has(thing, 'base') &&
      views.has(thing, 'local') &&
      thing.model.hasCounter &&
      !things.aliases.has(thing.model.name, readNumber(thing)) &&
      !thing.model.isSame(views.of(thing).local, views.of(thing).remote),
  );
  families.load(collided);
  for (const thing of collided) {
    const [local, remote] = [thing.local[0], thing.remote[0]].map((row) =>
      toBytes(describeThing(thing, things, row)),
    );
    const subject = `${describeThing(thing, things)}: both sites gave this id to something new`;
    verdicts.ask({
      kind: 'id',
      thing,
      subject,
      shown: { base: undefined, local, remote },
      choices: ['remote'],
    });
    outcomes.leaveOut(families.list(thing), 'its id is taken');
  }
}

/** Why a thing cannot go, for a reason that its rows do not show. */
export interface Refusal {
  kind: Conflict['kind'];
  reason: string;
  local: Bytes;
}

export function refuse(
  refusals: ReadonlyMap<Thing, Refusal>,
  { things, families, verdicts, outcomes }: Merging,
): void {
  families.load([...refusals.keys()]);
  for (const [thing, { kind, reason, local }] of refusals) {
    if (outcomes.leftOut.has(thing)) continue;
    const subject = `${describeThing(thing, things)}: ${reason}`;
    verdicts.ask({
      kind,
      thing,
      subject,
      shown: { base: undefined, local, remote: undefined },
      choices: ['remote'],
    });
    outcomes.leaveOut(thing.remote.length > 0 ? [thing] : families.list(thing), reason);
  }
}

export function refuseTakenFiles(
  taken: ReadonlyMap<Thing, string>,
  { things, families, verdicts, outcomes }: Merging,
): void {
  const pairs = [...taken].map(([meta, path]) => ({
    meta,
    path,
    owner: listOwners(meta, things)[0] ?? meta,
  }));
  families.load(pairs.map(({ owner }) => owner));
  const asked = new Set<Thing>();
  for (const { meta, path, owner } of pairs) {
    outcomes.leaveOut(
      owner.remote.length > 0 ? [meta] : families.list(owner),
      `another file is named ${path}`,
    );
    if (asked.has(owner) || !asked.add(owner)) continue;
    const subject = `${describeThing(owner, things)}: the name of its file is taken`;
    const shown = { base: undefined, local: toBytes(path), remote: toBytes(`another ${path}`) };
    verdicts.ask({ kind: 'file', thing: owner, subject, shown, choices: ['remote'] });
  }
}

/** What shows such a file by its address would show the remote's. With `detaches` it stays, and is named. */
export function leaveOutShowing(
  changed: readonly Thing[],
  taken: ReadonlyMap<Thing, string>,
  { families, outcomes }: Merging,
  detaches = false,
): void {
  const paths = new Map([...taken.values()].map((path) => [toStem(toBytes(path)), path]));
  const showing = (paths.size > 0 ? changed : []).flatMap((thing) => {
    const old = new Set(thing.base.flatMap(listNamedFiles));
    const stem = thing.local.flatMap(listNamedFiles).find((one) => paths.has(one) && !old.has(one));
    return stem && !outcomes.leftOut.has(thing) ? [{ thing, path: paths.get(stem) }] : [];
  });
  if (detaches) {
    for (const { thing, path } of showing)
      outcomes.detached.set(thing, `your ${path}, and will show the remote's file of that name, or none`);
    return;
  }
  families.load(showing.map(({ thing }) => thing));
  for (const { thing, path } of showing)
    outcomes.leaveOut(thing.remote.length > 0 ? [thing] : families.list(thing), `it shows ${path}`);
}
