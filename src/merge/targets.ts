import { toBytes } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';
import { MENU_TARGET } from '../wordpress/mentions.js';
import { describeThing } from './conflicts.js';
import { dropReferences } from './deletions.js';
import { listOwners, loadAncestors } from './families.js';
import type { Link } from './links.js';
import type { Merging } from './outcomes.js';
import { leaveOutShowing } from './taken.js';
import { pickRow, readNumber, toId, type Thing } from './things.js';
import { findLostFiles } from './uploads.js';
import { isTrashed, isTrashMeta } from './views.js';

/** Sees to it that all which the merged rows refer to will be there. */
export class Targets {
  private readonly decided = new Set<Thing>();

  /** With `detaches`, a post or term loses such a reference, and is not left out for it. */
  constructor(
    private readonly merging: Merging,
    private readonly detaches = false,
  ) {}

  /** Asks about work on what the remote has deleted. */
  weighWork(changed: readonly Thing[]): void {
    const { things, views, families, outcomes } = this.merging;
    // What is in the trash here and gone there needs no question.
    const trashed = changed.filter((thing) => thing.remote.length === 0 && isTrashed(thing, thing.local));
    families.load(trashed);
    for (const thing of trashed) outcomes.keep(families.list(thing));
    const pairs = changed.flatMap((thing) => {
      const root =
        views.has(thing, 'local') && !outcomes.kept.has(thing) ? this.findDeleted(thing) : undefined;
      return root ? [{ root, thing }] : [];
    });
    families.load(pairs.map(({ root }) => root));
    for (const { root, thing } of pairs)
      this.weigh(
        root,
        thing === root
          ? 'changed'
          : `has new or changed rows attached, such as ${describeThing(thing, things)}`,
      );
  }

  /** Asks about the remote's deleting an attachment that the work shows by its address. */
  weighShownFiles(changed: readonly Thing[]): void {
    const { things, families, outcomes } = this.merging;
    const lost = findLostFiles(changed, things);
    loadAncestors([...lost.keys()], things);
    const roots = [...lost.keys()].flatMap((meta) => this.findDeleted(meta) ?? []);
    families.load(roots);
    for (const root of roots) this.weigh(root, 'is shown by its address');
    const gone = new Map([...lost].filter(([meta]) => outcomes.kept.has(meta)));
    leaveOutShowing(changed, gone, this.merging, this.detaches);
  }

  /** Leaving one thing out can leave another without its target, so this goes on until nothing changes. */
  settle(): void {
    const { things, families, outcomes } = this.merging;
    const loosened = new Set<Thing>();
    for (let broken; (broken = this.listBroken().filter(({ thing }) => !loosened.has(thing))).length > 0;) {
      loadAncestors(
        broken.map(({ target }) => target),
        things,
      );
      const deleted = broken.flatMap(({ thing, target }) => {
        const root = this.findDeleted(target);
        return root && !this.decided.has(root) ? [{ root, thing }] : [];
      });
      families.load(deleted.map(({ root }) => root));
      for (const { root, thing } of deleted) this.weigh(root, `is used by ${describeThing(thing, things)}`);
      if (deleted.length > 0) continue;
      families.load(broken.map(({ thing }) => this.findWhole(thing)));
      for (const [thing, missing] of groupBy(broken, (one) => one.thing)) {
        const isDead = ({ target, number }: Link): boolean =>
          missing.some(({ link }) => link.target === target && link.number === number);
        const names = [...new Set(missing.map(({ target }) => describeThing(target, things)))].join(' and ');
        if (this.detaches && thing.model.children.length > 0 && !missing.some(({ link }) => link.isOwned)) {
          dropReferences(thing, isDead, this.merging);
          if (!outcomes.detached.has(thing)) outcomes.detached.set(thing, names);
          loosened.add(thing);
        } else if (!outcomes.leftOut.has(thing)) {
          const whole = this.findWhole(thing);
          outcomes.leaveOut(whole.remote.length > 0 ? [thing] : families.list(whole), `it needs ${names}`);
        }
      }
    }
  }

  /** A new menu item is nothing without its target. */
  private findWhole(thing: Thing): Thing {
    const [item] = pickRow(thing).meta_key === MENU_TARGET ? listOwners(thing, this.merging.things) : [];
    return item?.remote.length === 0 ? item : thing;
  }

  private listBroken(): { thing: Thing; link: Link; target: Thing }[] {
    const { things, outcomes } = this.merging;
    const listLinks = ({ model }: Thing, rows: Thing['local']): Link[] =>
      rows.flatMap((row) => things.links.list(model, row));
    const added = [...outcomes.rows].flatMap(([thing, rows]) => {
      const links = listLinks(thing, rows ?? []);
      const present = links.length > 0 ? listLinks(thing, thing.remote) : [];
      const numbers = groupBy(present, ({ number }) => number);
      const isPresent = (link: Link): boolean =>
        numbers.get(link.number)?.some(({ target }) => target === link.target) ?? false;
      return links.filter((link) => !isPresent(link)).map((link) => ({ thing, link }));
    });
    for (const [model, group] of groupBy(added, ({ link }) => link.target))
      things.glance(
        model,
        group.map(({ link }) => toId(link.number)),
      );
    return added.flatMap(({ thing, link }) => {
      const target = things.find(link.target, toId(link.number));
      return target && this.isMissing(target) ? [{ thing, link, target }] : [];
    });
  }

  private isMissing(target: Thing): boolean {
    const { things, views, outcomes } = this.merging;
    // What leads nowhere on the local site is no worse on the remote.
    if (target.local.length === 0 && !target.isWithheld) return false;
    if (isTrashed(target, outcomes.findFinal(target))) return views.isAlive(target, 'local');
    if (outcomes.findFinal(target).length === 0)
      return target.base.length > 0 || target.isWithheld === true || views.has(target, 'local');
    if (views.has(target, 'base') || things.aliases.has(target.model.name, readNumber(target))) return false;
    // The remote has a row with its id, which may be something else.
    if (outcomes.rows.has(target)) return outcomes.leftOut.has(target);
    return (
      target.isWithheld === true || !target.model.isSame(views.of(target).local, views.of(target).remote)
    );
  }

  /** The outermost of a thing and its owners that the remote has deleted, and the local site has not. */
  private findDeleted(thing: Thing): Thing | undefined {
    const { things, views } = this.merging;
    if (thing.remote.length > 0 && thing.model.parents.length === 0) return undefined;
    return [thing, ...listOwners(thing, things)].findLast(
      (one) =>
        one.model.children.length > 0 &&
        !views.isAlive(one, 'remote') &&
        views.has(one, 'base') &&
        views.isAlive(one, 'local'),
    );
  }

  private weigh(root: Thing, work: string): void {
    const { things, views, families, verdicts, outcomes } = this.merging;
    if (this.decided.has(root)) return;
    const shown = {
      base: 'present',
      local: toBytes(work),
      remote: views.has(root, 'remote') ? 'trashed' : 'deleted',
    };
    const winner = verdicts.ask({
      kind: 'deleted',
      thing: root,
      subject: describeThing(root, things),
      shown,
    });
    const family = families.list(root);
    for (const member of family) this.decided.add(member);
    if (winner === 'remote') outcomes.keep(family);
    else if (views.has(root, 'remote')) untrash(family, this.merging);
    else for (const member of family) outcomes.take(member, views.of(member).local);
  }
}

/** Takes back what trashing has done, and keeps the remote's other edits. A comment that only it has awaits approval. */
function untrash(family: readonly Thing[], { views, outcomes }: Merging): void {
  for (const member of family) {
    const { base, local, remote } = views.of(member);
    const row = pickRow(member);
    const isOfTrash = isTrashMeta(row) || remote[0]?.comment_approved === 'post-trashed';
    const [[old], [ours], [theirs]] = [base, local, remote];
    if (member === family[0] && old && ours && theirs) {
      const isOurs = (name: string): boolean =>
        ours[name] !== old[name] || name === 'post_status' || name === 'post_name';
      outcomes.take(member, [
        Object.fromEntries(
          Object.keys(ours).map((name) => [name, (isOurs(name) ? ours : theirs)[name] ?? null]),
        ),
      ]);
    } else if (isOfTrash) {
      outcomes.take(
        member,
        theirs?.comment_approved && !ours ? [{ ...theirs, comment_approved: '0' }] : local,
      );
    }
  }
}
