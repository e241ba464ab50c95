import type { RowChange } from '../snapshot/rows.js';
import type { Row } from '../sql/records.js';
import { toBytes } from '../support/bytes.js';
import { count } from '../support/words.js';
import { listAttachedFiles, listNamedFiles, toStem } from '../wordpress/attachments.js';
import { MENU_TARGET } from '../wordpress/mentions.js';
import { findAftermath, type Effect } from './aftermath.js';
import { describeThing } from './conflicts.js';
import { groupByModel, listOwners, loadAncestors } from './families.js';
import type { Link } from './links.js';
import type { TableModel } from './model.js';
import type { Merging } from './outcomes.js';
import { pickRow, readNumber, toId, type Thing } from './things.js';

/** Weighs what was deleted locally against what the remote has made of it, or with it. */
export class Deletions {
  private readonly roots: Thing[];
  private aftermath?: Map<Thing, Effect[]>;
  private readonly decided = new Set<Thing>();
  /** Of deleted attachments, by the stems of their files. */
  private readonly byFile = new Map<string, Thing>();
  private readonly mentioners = new Map<Thing, Set<Thing>>();

  /** Takes each deletion for granted, until `settle`. */
  constructor(
    private readonly changed: readonly Thing[],
    private readonly merging: Merging,
    private readonly isUndo = false,
  ) {
    const { views, families, outcomes } = merging;
    const deleted = changed.filter(
      (thing) =>
        thing.model.children.length > 0 &&
        !views.isAlive(thing, 'local') &&
        views.has(thing, 'base') &&
        (views.has(thing, 'local') ? views.isAlive(thing, 'remote') : views.has(thing, 'remote')),
    );
    families.load(deleted);
    // An owner goes before what it owns, which then shares its fate.
    const sizes = new Map(deleted.map((thing) => [thing, families.list(thing).length]));
    this.roots = deleted.sort((a, b) => (sizes.get(b) ?? 0) - (sizes.get(a) ?? 0));
    for (const member of this.roots.flatMap((root) => (views.has(root, 'local') ? [] : families.list(root))))
      if (!views.has(member, 'local') && !outcomes.rows.has(member)) outcomes.take(member, []);
    this.findMentioners();
  }

  /** Keeping one thing can keep another, such as its image, so this goes on until nothing more is in question. */
  settle(): void {
    for (let asked = -1; asked !== this.decided.size;) {
      asked = this.decided.size;
      for (const root of this.roots) if (!this.decided.has(root)) this.weigh(root);
    }
  }

  /** Nothing new may refer to what is deleted by the time that it is. */
  listGuards(): RowChange[] {
    const { things, families, outcomes } = this.merging;
    const guard = (model: TableModel, match: Row, holders: Iterable<Thing>): RowChange => ({
      table: things.crossing.renameTable(model.name),
      match: things.swapIds(model, match),
      before: [...holders]
        .flatMap(({ remote }) => remote)
        .filter((row) => Object.keys(match).every((name) => row[name] === match[name]))
        .map((row) => things.swapIds(model, row)),
    });
    return this.roots
      .filter((root) => outcomes.findFinal(root).length === 0)
      .flatMap((root) => {
        const [number, meta] = [readNumber(root), root.model.findChild('postmeta')];
        const children = families.listChildren(root);
        const guards = root.model.children
          .filter(({ partial }) => !partial)
          .map(({ child, column }) =>
            guard(
              child,
              { [column]: number },
              children
                .filter((one) => one.thing.model === child && one.column === column)
                .map(({ thing }) => thing),
            ),
          );
        const featuring = [...(this.mentioners.get(root) ?? [])].filter(({ model }) => model === meta);
        return meta && pickRow(root).post_type === 'attachment'
          ? [...guards, guard(meta, { meta_key: '_thumbnail_id', meta_value: number }, featuring)]
          : guards;
      });
  }

  private findMentioners(): void {
    const { things, families } = this.merging;
    const roots = this.roots.filter((root) => pickRow(root).post_type !== 'revision');
    for (const root of roots.filter((one) => pickRow(one).post_type === 'attachment'))
      for (const path of listAttachedFiles(families.list(root).flatMap(({ base }) => base)))
        this.byFile.set(toStem(toBytes(path)), root);
    const all = new Set(roots);
    for (const model of new Set([...groupByModel(roots).keys()].flatMap(({ mentioning }) => mentioning))) {
      const listTargets = (row: Row): Thing[] =>
        this.listTargets(model, row).filter((target) => all.has(target));
      const rows = [...things.scan('remote', model, (row) => listTargets(row).length > 0)];
      const found = things.load(
        model,
        rows.map((row) => things.identifyRemote(model, row)),
      );
      loadAncestors(found, things);
      for (const thing of found)
        for (const root of thing.remote.flatMap(listTargets))
          this.mentioners.set(root, (this.mentioners.get(root) ?? new Set<Thing>()).add(thing));
    }
  }

  private listTargets(model: TableModel, row: Row): Thing[] {
    const { things } = this.merging;
    const linked = things.links
      .list(model, row)
      .flatMap(({ target, number, isOwned }) => (isOwned ? [] : (things.find(target, toId(number)) ?? [])));
    return this.byFile.size > 0
      ? [...linked, ...listNamedFiles(row).flatMap((stem) => this.byFile.get(stem) ?? [])]
      : linked;
  }

  private keep(family: readonly Thing[]): void {
    const { things, views, outcomes } = this.merging;
    outcomes.keep(family);
    this.aftermath ??= findAftermath(this.changed, things);
    for (const effect of family.flatMap((member) => this.aftermath?.get(member) ?? [])) {
      const { thing } = effect;
      // An undo takes a menu item away because its run added it, and not because its target goes.
      if (
        this.isUndo &&
        [thing, ...listOwners(thing, things)].some((one) => pickRow(one).post_type === 'nav_menu_item')
      )
        continue;
      const [rows, { remote }] = [outcomes.rows.get(thing), views.of(thing)];
      if (!rows || (remote.length === 0 && thing.base.length > 0)) continue;
      const undone = effect.undo(rows, remote);
      if (undone !== remote) {
        outcomes.take(thing, undone);
        continue;
      }
      outcomes.keep([thing]);
      this.decided.add(thing);
    }
  }

  private weigh(root: Thing): void {
    const { things, views, families, verdicts, outcomes } = this.merging;
    const family = families.list(root);
    const isTrash = views.has(root, 'local');
    const isWorkedOn = (thing: Thing): boolean =>
      views.has(thing, 'remote') &&
      ((outcomes.kept.has(thing) && !isTrash) ||
        ((isTrash || !views.has(thing, 'local')) &&
          !thing.model.isSame(views.of(thing).base, views.of(thing).remote)) ||
        (views.has(thing, 'local') && thing.base.length === 0));
    const isToRoot = ({ target, number }: Link): boolean => target === root.model && toId(number) === root.id;
    const refers = ({ model }: Thing, rows: Row[]): boolean =>
      rows.some((row) => this.listTargets(model, row).includes(root));
    const attached = families.listChildren(root).flatMap(({ thing, isOwned }) => (isOwned ? [] : [thing]));
    // A reference that the local site has left dangling itself is not the remote's.
    const users = [...new Set([...attached, ...(this.mentioners.get(root) ?? [])])].filter(
      (thing) =>
        views.has(thing, 'remote') && refers(thing, outcomes.findFinal(thing)) && !refers(thing, thing.local),
    );
    const work = [...family.filter(isWorkedOn), ...users];
    const [first] = work;
    if (!first) return;
    const remote = toBytes(
      first === root
        ? 'changed'
        : `has ${count(work.length, 'new or changed row')} attached, such as ${describeThing(first, things)}`,
    );
    const shown = { base: 'present', local: isTrash ? 'trashed' : 'deleted', remote };
    const winner = verdicts.ask({
      kind: 'deleted',
      thing: root,
      subject: describeThing(root, things),
      shown,
    });
    for (const member of family) this.decided.add(member);
    if (winner === 'remote') return this.keep(family);
    // What is in the trash keeps both sides' edits, and only settings let go of it.
    for (const member of isTrash ? [] : family) outcomes.take(member, views.of(member).local);
    for (const user of users.filter(({ model }) => !isTrash || model.role === 'options'))
      dropReferences(user, isToRoot, this.merging);
  }
}

/** Takes references out of a thing, as WordPress does when their target is deleted. */
export function dropReferences(
  thing: Thing,
  isDead: (link: Link) => boolean,
  { things, views, families, outcomes }: Merging,
): void {
  const { model } = thing;
  const [item] = pickRow(thing).meta_key === MENU_TARGET ? listOwners(thing, things) : [];
  if (item) return families.list(item).forEach((member) => outcomes.take(member, []));
  const rows = (outcomes.rows.get(thing) ?? views.of(thing).remote).flatMap((row) => {
    const loose = things.links.map(model, row, (link) => (isDead(link) ? undefined : link.number));
    return loose !== row &&
      loose.meta_value === '0' &&
      !/^_menu_item|^_customer_user$/.test(loose.meta_key ?? '')
      ? []
      : [loose];
  });
  outcomes.take(thing, rows);
}
