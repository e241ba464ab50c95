import type { Row } from '../sql/records.js';
import { toBytes, toText } from '../support/bytes.js';
import { ATTRIBUTES } from '../wordpress/references.js';
import { describeThing } from './conflicts.js';
import { groupByModel, listOwners, listRows, loadAncestors } from './families.js';
import { SIDES, type Side, type TableModel } from './model.js';
import type { Merging } from './outcomes.js';
import type { Thing, Things } from './things.js';

// WooCommerce makes the taxonomy pa_size from the row of its attribute "size". Without that row, no variation can be chosen.

/** An attribute that one side has deleted or renamed. */
interface Removal {
  attribute: Thing;
  side: 'local' | 'remote';
  /** Its old name, and any new one. */
  names: string[];
}

/** The work without which a chosen thing's attribute would be missing: a new one, or all of a renaming. */
export function createAttributeFinder(work: readonly Thing[], things: Things): (thing: Thing) => Thing[] {
  const groups = work
    .filter(
      ({ model, base, local }) =>
        isAttributes(model) && local[0] && base[0]?.attribute_name !== local[0].attribute_name,
    )
    .map((attribute) => {
      const names = listNames([...attribute.base, ...attribute.local]);
      const users = work.filter((thing) => isOfAttribute(thing, attribute.model, names, things));
      return {
        users: new Set(users),
        needed: attribute.base.length > 0 ? [attribute, ...users] : [attribute],
      };
    });
  // Each group is given once, which keeps the time linear.
  return (thing) => groups.flatMap(({ users, needed }) => (users.has(thing) ? needed.splice(0) : []));
}

/** Asks about each attribute that one side has removed and the other has worked with. Where the remote wins, all our work on it is left out. */
export function weighAttributes(changed: readonly Thing[], merging: Merging): Set<Thing> {
  const { things, views, families, verdicts, outcomes } = merging;
  const models = [...groupByModel(changed).keys()].flatMap((model) =>
    isAttributes(model) ? model : (model.mentioned.attributes ?? []),
  );
  const decided = new Set<Thing>();
  for (const { attribute, side, names } of [...new Set(models)].flatMap((model) =>
    listRemovals(model, changed, things),
  )) {
    const ours = changed.filter((thing) => isOfAttribute(thing, attribute.model, names, things));
    const [use] =
      side === 'local' ? listRemoteWork(attribute, merging) : ours.filter(({ local }) => local.length > 0);
    if (!use) continue;
    const [name = '', newName] = names.map(toText);
    const removed = toBytes(newName ? `renamed to ${newName}; rename it on both sites` : 'deleted');
    const used = toBytes(`has ${describeThing(use, things)}`);
    const winner = verdicts.ask({
      kind: 'deleted',
      thing: attribute,
      subject: `attribute "${name}"`,
      shown:
        side === 'local'
          ? { base: 'present', local: removed, remote: used }
          : { base: 'present', local: used, remote: removed },
      choices: newName ? ['remote'] : undefined,
    });
    decided.add(attribute);
    if (winner === 'local' && side === 'remote') outcomes.take(attribute, views.of(attribute).local);
    if (winner === 'local') continue;
    const wholes = [
      ...new Set([
        ...(side === 'local' ? [attribute] : []),
        ...ours.map((thing) => findWhole(thing, things)),
      ]),
    ];
    families.load(wholes.filter(isAddedOrDeleted));
    const family = wholes.flatMap((whole) => (isAddedOrDeleted(whole) ? families.list(whole) : whole));
    outcomes.leaveOut([...new Set(family)], `the sites disagree on the attribute "${name}"`);
  }
  return decided;
}

/** An undo may keep a term for other reasons, such as a product that has sold. */
export function keepNeededAttributes(decided: ReadonlySet<Thing>, { things, outcomes }: Merging): void {
  const rows = [...outcomes.rows.keys()].filter(({ model }) => isAttributes(model));
  const staying = listNames(rows.flatMap((attribute) => outcomes.findFinal(attribute)));
  for (const attribute of rows.filter((one) => !decided.has(one) && outcomes.findFinal(one).length === 0)) {
    const [name] = listNames(attribute.remote);
    const terms =
      name && !staying.includes(name) ? loadHolding(attribute, 'taxonomy', [`pa_${name}`], things) : [];
    if (terms.some((term) => outcomes.findFinal(term).length > 0)) outcomes.keep([attribute]);
  }
}

const isAttributes = ({ name }: TableModel): boolean => name.endsWith(ATTRIBUTES);

const isAddedOrDeleted = ({ base, local }: Thing): boolean => base.length === 0 || local.length === 0;

const listNames = (rows: readonly Row[]): string[] => [
  ...new Set(rows.flatMap((row) => row.attribute_name ?? [])),
];

/** In meta, a name that is not ASCII is percent-encoded. */
const listSpellings = (names: readonly string[]): string[] =>
  names.flatMap((name) => [`pa_${name}`, `pa_${encodeURIComponent(toText(name)).toLowerCase()}`]);

/** By name, since both sites may have made one attribute, each with an id of its own. */
function listRemovals(model: TableModel, changed: readonly Thing[], things: Things): Removal[] {
  const stored = SIDES.flatMap((side) => [...things.scan(side, model, () => true)]);
  const ids = [
    ...stored.map((row) => model.identify(row)),
    ...changed.flatMap((one) => (one.model === model ? one.id : [])),
  ];
  const all = things.load(model, ids);
  const has = (side: Side, name = ''): boolean => all.some((one) => one[side][0]?.attribute_name === name);
  return all.flatMap((attribute) => {
    const [name] = listNames(attribute.base);
    const [side, both] = (['local', 'remote'] as const).filter((one) => !has(one, name));
    return name && side && !both
      ? [{ attribute, side, names: listNames([...attribute.base, ...attribute[side]]) }]
      : [];
  });
}

function isOfAttribute(
  thing: Thing,
  attributes: TableModel,
  names: readonly string[],
  things: Things,
): boolean {
  const spellings = listSpellings(names);
  const isNaming = ({ taxonomy, meta_key: key, meta_value: value }: Row): boolean =>
    spellings.some(
      (one) =>
        taxonomy === one ||
        key === `attribute_${one}` ||
        (/^_(?:product|default)_attributes$/.test(key ?? '') && value?.includes(`"${one}"`)),
    );
  const { model } = thing;
  const isOfSite = model.role
    ? `${model.prefix}${ATTRIBUTES}` === attributes.name
    : model.name.endsWith('wc_product_attributes_lookup');
  const terms = model.role === 'term_relationships' ? listOwners(thing, things) : [];
  return isOfSite && [thing, ...terms].flatMap(listRows).some(isNaming);
}

/** The outermost thing that was added or deleted with it, such as a meta row's product. */
const findWhole = (thing: Thing, things: Things): Thing =>
  listOwners(thing, things).findLast(isAddedOrDeleted) ?? thing;

function loadHolding(attribute: Thing, column: string, values: string[], things: Things): Thing[] {
  return attribute.model.mentioning
    .filter((model) => model.has(column))
    .flatMap((model) => things.load(model, things.listHolding(model, column, values)));
}

/** What the remote has added or changed of its terms, their products, and variations. */
function listRemoteWork(attribute: Thing, { things, views, families }: Merging): Thing[] {
  const spellings = listSpellings(listNames(attribute.base));
  const terms = loadHolding(attribute, 'taxonomy', spellings, things);
  const variations = loadHolding(
    attribute,
    'meta_key',
    spellings.map((one) => `attribute_${one}`),
    things,
  );
  families.load(terms);
  loadAncestors(terms, things);
  return [
    ...terms.flatMap((term) => [...families.list(term), ...listOwners(term, things)]),
    ...variations,
  ].filter(
    (thing) => thing.remote.length > 0 && !thing.model.isSame(views.of(thing).base, views.of(thing).remote),
  );
}
