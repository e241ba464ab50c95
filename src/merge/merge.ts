import type { Row, RowChange } from '../snapshot/rows.js';
import { toBytes } from '../support/bytes.js';
import { count } from '../support/words.js';
import { settleClashes } from './clashes.js';
import { describeThing, type Verdicts } from './conflicts.js';
import { listFamily, loadAncestors, loadDescendants, type Relatives } from './families.js';
import type { TableModel } from './model.js';
import { toId, type Thing, type Things } from './things.js';
import { mergeMembers, mergeValue, type Sides } from './values.js';

/** How rows are carried between the two sites. */
export interface Crossing {
  toLocal(model: TableModel, row: Row): Row;
  toRemote(model: TableModel, row: Row): Row;
  renameTable(name: string): string;
  /** Whether a surrogate id that was handed out locally is sure to be free on the remote. */
  isReserved(model: TableModel, id: string): boolean;
}

export interface MergeSetting {
  things: Things;
  crossing: Crossing;
  verdicts: Verdicts;
  isNoise: (model: TableModel, row: Row) => boolean;
}

export interface MergeResult {
  changes: (RowChange & { subject?: string })[];
  /** The things that need not be merged again. */
  settled: Thing[];
}

/** Decides what the remote's rows become, given the things that were changed locally. */
export function mergeThings(changed: readonly Thing[], setting: MergeSetting): MergeResult {
  return new Merger(setting).merge(changed);
}

class Merger {
  /** What each thing becomes, in the local site's terms. Null leaves it as it is. */
  private readonly outcomes = new Map<Thing, Row[] | null>();
  private readonly unsettled = new Set<Thing>();
  private readonly guards: RowChange[] = [];
  private readonly views = new Map<Thing, Sides<Row[]>>();

  constructor(private readonly setting: MergeSetting) {}

  merge(changed: readonly Thing[]): MergeResult {
    const { things, verdicts } = this.setting;
    const roots = [...new Set([...changed, ...loadAncestors(changed, things)])].filter(
      (thing) => thing.model.children.length > 0 || thing.model.hasCounter,
    );
    const [deleted, collided] = [
      roots.filter((thing) => this.findDeleter(thing)),
      roots.filter((thing) => this.collides(thing)),
    ];
    const relatives = loadDescendants([...deleted, ...collided], things);
    for (const thing of collided) this.refuseOverwriting(thing, relatives);
    // An owner goes before what it owns, which then shares its fate.
    const size = (thing: Thing): number => listFamily(thing, relatives).length;
    for (const thing of deleted.sort((a, b) => size(b) - size(a)))
      if (!this.outcomes.has(thing)) this.weighDeletion(thing, relatives);
    for (const thing of changed)
      if (!this.outcomes.has(thing)) this.outcomes.set(thing, this.mergeThing(thing));
    settleClashes(this.outcomes, things, verdicts, (thing) => this.view(thing).remote);

    const changes = [...this.outcomes].flatMap(([thing, rows]) =>
      rows && !thing.model.isSame(rows, this.view(thing).remote) ? [this.toChange(thing, rows)] : [],
    );
    return {
      changes: [...changes, ...this.guards],
      settled: changed.filter((thing) => !this.unsettled.has(thing)),
    };
  }

  /** All three sides in the local site's terms, without noise. */
  private view(thing: Thing): Sides<Row[]> {
    if (this.views.has(thing)) return this.views.get(thing)!;
    const { crossing, isNoise } = this.setting;
    const { model } = thing;
    const [base, local, stored] = [thing.base, thing.local, thing.remote].map((rows) =>
      rows.filter((row) => !isNoise(model, row)),
    ) as [Row[], Row[], Row[]];
    // Rewriting does not always lead back: a value that is what ours would become counts as ours.
    const ours = [...base, ...local].map((row) => [row, crossing.toRemote(model, row)] as const);
    const remote = stored.map((row) => {
      const entries = Object.entries(crossing.toLocal(model, row));
      return Object.fromEntries(
        entries.map(([name, value]) => [
          name,
          ours.find(([, sent]) => sent[name] === row[name])?.[0][name] ?? value,
        ]),
      );
    });
    return this.views.set(thing, { base, local, remote }).get(thing)!;
  }

  private findDeleter(thing: Thing): 'local' | 'remote' | undefined {
    const { base, local, remote } = this.view(thing);
    return base.length === 0 || local.length === remote.length
      ? undefined
      : local.length === 0
        ? 'local'
        : 'remote';
  }

  private collides(thing: Thing): boolean {
    const { base, local } = this.view(thing);
    // Even an auto-draft is somebody's open editor, unless it is the one that both sides began with.
    const isTaken =
      thing.remote.length > 0 && (thing.base.length === 0 || this.view(thing).remote.length > 0);
    return (
      thing.model.hasCounter &&
      base.length === 0 &&
      local.length > 0 &&
      isTaken &&
      !thing.model.isSame(local, this.view(thing).remote)
    );
  }

  private refuseOverwriting(thing: Thing, relatives: Relatives['children']): void {
    const { things, verdicts } = this.setting;
    const [local, remote] = [thing.local[0], thing.remote[0]].map((row) =>
      toBytes(describeThing(thing, things, row)),
    );
    verdicts.ask(
      'id',
      thing,
      `${describeThing(thing, things)}: both sites gave this id to something new`,
      { base: undefined, local, remote },
      ['remote'],
    );
    for (const member of listFamily(thing, relatives)) {
      this.outcomes.set(member, null);
      // Were it taken for merged, a later edit would land on the remote's row.
      this.unsettled.add(member);
    }
  }

  private weighDeletion(root: Thing, relatives: Relatives['children']): void {
    const { things, verdicts, crossing } = this.setting;
    const deleter = this.findDeleter(root)!;
    const keeper = deleter === 'local' ? 'remote' : 'local';
    const family = listFamily(root, relatives);
    const hasWork = (thing: Thing): boolean =>
      this.view(thing)[keeper].length > 0 &&
      !thing.model.isSame(this.view(thing).base, this.view(thing)[keeper]);
    const refers = (rows: Row[], column: string): boolean =>
      rows.some((row) => toId(row[column]) === root.id);
    const attached = relatives
      .get(root)!
      .filter(
        ({ thing, column, isOwned }) =>
          !isOwned && refers(this.view(thing)[keeper], column) && !refers(this.view(thing).base, column),
      );
    const work = [...family.filter(hasWork), ...attached.map(({ thing }) => thing)];
    for (const { child, column } of deleter === 'local' ? root.model.children : []) {
      const members = new Set(
        relatives
          .get(root)!
          .filter((one) => one.thing.model === child && one.column === column)
          .map(({ thing }) => thing),
      );
      const before = [...members].flatMap(({ remote }) => remote).filter((row) => refers([row], column));
      this.guards.push({
        table: crossing.renameTable(child.name),
        match: { [column]: root.base[0]![root.model.identity[0]!]! },
        before,
      });
    }
    if (work.length === 0) return;
    const kept = toBytes(
      work[0] === root
        ? 'changed'
        : `has ${count(work.length, 'new or changed row')} attached, such as ${describeThing(work[0]!, things)}`,
    );
    const shown = {
      base: 'present',
      local: deleter === 'local' ? 'deleted' : kept,
      remote: deleter === 'remote' ? 'deleted' : kept,
    };
    const choice = verdicts.ask('deleted', root, describeThing(root, things), shown);
    for (const member of family)
      this.outcomes.set(member, choice === 'local' ? this.view(member).local : null);
  }

  private mergeThing(thing: Thing): Row[] | null {
    const { model } = thing;
    const { things, verdicts } = this.setting;
    const sides = this.view(thing);
    const { base, local, remote } = sides;
    if (model.isSame(local, base) || model.isSame(local, remote)) return null;
    const subject = describeThing(thing, things);
    if (Math.max(base.length, local.length, remote.length) > 1 || model.shape.primaryKey.length === 0)
      return mergeMembers(sides, (row) => model.describeContent(row));
    if (!local[0] || !remote[0]) {
      const show = ([row]: Row[], otherwise: string): string | null =>
        row ? (row.option_value ?? row.meta_value ?? otherwise) : 'deleted';
      const shown = {
        base: show(base, 'present'),
        local: show(local, 'changed'),
        remote: show(remote, 'changed'),
      };
      return model.isSame(remote, base) || verdicts.ask('deleted', thing, subject, shown) === 'local'
        ? local
        : null;
    }
    const mergeColumn = (name: string): Row[string] => {
      const values = { base: base[0]?.[name], local: local[0]![name], remote: remote[0]![name] };
      if (name.startsWith('post_modified') && values.remote !== values.base)
        return [values.local, values.remote].sort()[1] ?? null;
      if (name === model.surrogate || (model.derived.includes(name) && !name.startsWith('post_modified')))
        return values.remote ?? null;
      const label = (path: string[]): string =>
        [subject + (/^(?:option|meta)_value$/.test(name) ? '' : `, ${name}`), ...path].join(' > ');
      return (
        mergeValue(
          values,
          (path, shown) => verdicts.ask('changed', thing, label(path), shown),
          local[0]!.option_name === 'active_plugins',
        ) ?? null
      );
    };
    return [Object.fromEntries(model.shape.columns.map(({ name }) => [name, mergeColumn(name)]))];
  }

  /** A value that the remote keeps is written as it stands there, not as it comes back from two rewritings. */
  private toChange(thing: Thing, rows: Row[]): MergeResult['changes'][number] {
    const { model, remote: before } = thing;
    const { crossing, things } = this.setting;
    const viewed = this.view(thing).remote;
    const after = rows.map((row): Row => {
      const index = viewed.includes(row)
        ? viewed.indexOf(row)
        : rows.length === 1 && viewed.length === 1
          ? 0
          : -1;
      const sent = crossing.toRemote(model, row);
      if (index !== -1)
        return Object.fromEntries(
          Object.keys(sent).map((name) => [
            name,
            (name === model.surrogate || row[name] === viewed[index]![name] ? before[index] : sent)![name] ??
              null,
          ]),
        );
      const keepsId = !model.surrogate || crossing.isReserved(model, row[model.surrogate]!);
      return keepsId ? sent : { ...sent, [model.surrogate]: null };
    });
    const match = Object.fromEntries(
      model.identity.map((name) => [name, (before[0] ?? after[0]!)[name] ?? null]),
    );
    return {
      table: crossing.renameTable(model.name),
      match,
      before,
      after,
      subject: describeThing(thing, things),
    };
  }
}
