import {
  isMap,
  readKey,
  readPhpString,
  serialize,
  toList,
  unserialize,
  type PhpValue,
} from '../php/values.js';
import type { Row, Value } from '../sql/records.js';
import { detach, toText } from '../support/bytes.js';
import type { Winner } from './conflicts.js';
import { groupByModel } from './families.js';
import type { Merging } from './outcomes.js';
import { pickRow, toId } from './things.js';

// Two changes of place that are each sound can be unsound together.

/** A widget that both sites have placed, or a new one to which both gave one number, stands only where the winner has it. */
export function settleWidgets({ things, views, verdicts, outcomes }: Merging): void {
  for (const [thing, rows] of outcomes.rows) {
    const [row] = rows ?? [];
    const sidebars =
      row?.option_name === 'sidebars_widgets' ? unserialize(row.option_value ?? '') : undefined;
    if (!row || !sidebars) continue;
    const { base, local, remote } = views.of(thing);
    const [old, ours, theirs] = [locateWidgets(base), locateWidgets(local), locateWidgets(remote)];
    const findWinner = (id: string): Winner => {
      const settings = things.find(thing.model, toId(`widget_${id.replace(/-\d+$/, '')}`));
      if (!old.has(id)) return settings && verdicts.yielded.has(settings) ? 'remote' : 'local';
      const show = (places: typeof old): string => readKey(places.get(id) ?? '');
      return verdicts.ask({
        kind: 'changed',
        thing,
        subject: `the place of widget ${toText(id)}`,
        shown: { base: show(old), local: show(ours), remote: show(theirs) },
      });
    };
    const contested = [...ours.keys()].filter(
      (id) => theirs.has(id) && new Set([old, ours, theirs].map((places) => places.get(id))).size === 3,
    );
    const homes = new Map(
      contested.map((id) => [id, (findWinner(id ?? '') === 'local' ? ours : theirs).get(id)]),
    );
    const belongs = (widget: PhpValue, sidebar: string): boolean =>
      (homes.get(readPhpString(widget)) ?? sidebar) === sidebar;
    for (const [sidebar, widgets] of sidebars.entries)
      if (isMap(widgets))
        sidebars.entries.set(
          sidebar,
          toList([...widgets.entries.values()].filter((one) => belongs(one, sidebar))),
        );
    outcomes.take(thing, [{ ...row, option_value: serialize(sidebars) }]);
  }
}

/** Leaves out a change of parent that would close a circle with one of the remote's. */
export function leaveOutLoops({ things, outcomes }: Merging): void {
  for (const [model, group] of groupByModel(outcomes.rows.keys())) {
    const [own, column] = model.role === 'posts' ? ['ID', 'post_parent'] : ['term_id', 'parent'];
    const readParent = ([row]: Row[]): Value | undefined => row?.[column];
    const moved = (model.role === 'posts' || model.role === 'term_taxonomy' ? group : []).filter((thing) => {
      const parent = readParent(outcomes.findFinal(thing));
      return thing.remote.length > 0 && parent && parent !== '0' && parent !== readParent(thing.remote);
    });
    if (moved.length === 0) continue;
    const parents = new Map<Value | undefined, Value | undefined>();
    for (const row of things.scan('remote', model, (one) => one[column] !== '0'))
      parents.set(detach(row[own] ?? ''), detach(row[column] ?? ''));
    for (const thing of group) parents.set(pickRow(thing)[own], readParent(outcomes.findFinal(thing)));
    for (const thing of moved) {
      const id = pickRow(thing)[own];
      const above = new Set([parents.get(id)]);
      for (const ancestor of above) if (ancestor) above.add(parents.get(ancestor));
      if (!above.has(id)) continue;
      outcomes.leaveOut([thing], 'it would be below itself');
      parents.set(id, readParent(thing.remote));
    }
  }
}

function locateWidgets([row]: Row[]): Map<string | undefined, string> {
  const sidebars = [...(unserialize(row?.option_value ?? '')?.entries ?? [])];
  return new Map(
    sidebars.flatMap(([sidebar, widgets]) =>
      (isMap(widgets) ? [...widgets.entries.values()] : []).map(
        (one) => [readPhpString(one), sidebar] as const,
      ),
    ),
  );
}
