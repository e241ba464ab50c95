import type { RowChange } from '../snapshot/rows.js';
import type { Row } from '../sql/records.js';
import { toBytes } from '../support/bytes.js';
import { count } from '../support/words.js';
import { settleClashes } from './clashes.js';
import { describeThing, type Verdicts } from './conflicts.js';
import { listFamily, loadAncestors, loadDescendants, type Relatives } from './families.js';
import { toId, type Thing } from './things.js';
import { mergeMembers, mergeValue } from './values.js';
import { Views, type ViewSetting } from './views.js';

export interface MergeSetting extends ViewSetting {
  verdicts: Verdicts;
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
  private readonly views: Views;

  constructor(private readonly setting: MergeSetting) {
    this.views = new Views(setting);
  }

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
    settleClashes(this.outcomes, things, verdicts, (thing) => this.views.of(thing).remote);

    const changes = [...this.outcomes].flatMap(([thing, rows]) =>
      rows && !thing.model.isSame(rows, this.views.of(thing).remote)
        ? [this.views.toChange(thing, rows)]
        : [],
    );
    return {
      changes: [...changes, ...this.guards],
      settled: changed.filter((thing) => !this.unsettled.has(thing)),
    };
  }

  private findDeleter(thing: Thing): 'local' | 'remote' | undefined {
    const { base, local, remote } = this.views.of(thing);
    return base.length === 0 || local.length === remote.length
      ? undefined
      : local.length === 0
        ? 'local'
        : 'remote';
  }

  private collides(thing: Thing): boolean {
    const { base, local } = this.views.of(thing);
    // Even an auto-draft is somebody's open editor, unless it is the one that both sides began with.
    const isTaken =
      thing.remote.length > 0 && (thing.base.length === 0 || this.views.of(thing).remote.length > 0);
    return (
      thing.model.hasCounter &&
      base.length === 0 &&
      local.length > 0 &&
      isTaken &&
      !thing.model.isSame(local, this.views.of(thing).remote)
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
      this.views.of(thing)[keeper].length > 0 &&
      !thing.model.isSame(this.views.of(thing).base, this.views.of(thing)[keeper]);
    const refers = (rows: Row[], column: string): boolean =>
      rows.some((row) => toId(row[column]) === root.id);
    const attached = relatives
      .get(root)!
      .filter(
        ({ thing, column, isOwned }) =>
          !isOwned &&
          refers(this.views.of(thing)[keeper], column) &&
          !refers(this.views.of(thing).base, column),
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
      this.outcomes.set(member, choice === 'local' ? this.views.of(member).local : null);
  }

  private mergeThing(thing: Thing): Row[] | null {
    const { model } = thing;
    const { things, verdicts } = this.setting;
    const sides = this.views.of(thing);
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
}
