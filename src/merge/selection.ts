import type { Row, Value } from '../sql/records.js';
import { toBytes } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';
import { createTableFilter } from '../wordpress/installs.js';
import { MENU_TARGET } from '../wordpress/mentions.js';
import { findSelectedTable, type Selector } from '../wordpress/selector.js';
import { findAftermath, type Effect } from './aftermath.js';
import { createAttributeFinder } from './attributes.js';
import { listOwners, listRows } from './families.js';
import { NewMedia } from './new-media.js';
import { findFirstRates } from './tax-rates.js';
import { pickRow, toId, type Thing, type Things } from './things.js';
import { mergeValue } from './values.js';
import { withhold } from './work.js';

export interface Selection {
  only: readonly Selector[];
  postTypes: readonly string[];
  /** The local site's. Ids and names are those of its main site. */
  prefix: string;
}

/** The work that was asked for, with what belongs to it and the new things that it needs. All other work is withheld. */
export function selectWork(
  work: readonly Thing[],
  things: Things,
  selection: Selection,
): { chosen: Thing[]; unmatched: Selector[] } {
  const lines = new Map(work.map((thing) => [thing, [thing, ...listOwners(thing, things)]]));
  const members = groupBy(
    [...lines].flatMap(([thing, line]) => line.map((owner) => ({ owner, thing }))),
    ({ owner }) => owner,
  );
  // A term's posts are not part of it, but a menu's items are. Its links to them go when it does.
  const listFamily = (root: Thing): Thing[] =>
    (members.get(root) ?? [])
      .map(({ thing }) => thing)
      .filter(
        ({ model }) =>
          root.model.role === 'posts' ||
          root.model === model ||
          root.local.length === 0 ||
          model.role !== 'term_relationships',
      );
  const roots = [...members.keys()];
  const matches = selection.only.map((selector) => findRoots(selector, roots, things, selection.prefix));
  const ofType = roots.filter(
    (root) => root.model.role === 'posts' && selection.postTypes.includes(pickRow(root).post_type ?? ''),
  );
  const asked = [...matches.flat(), ...ofType];
  const chosen = new Set(asked.flatMap(listFamily));
  const media = new NewMedia(work, things);
  const findAttributeWork = createAttributeFinder(work, things);
  const firstRates = findFirstRates(work, things);
  const aftermath = findAftermath(work, things);
  const partly = new Map<Thing, Row[]>();
  for (const thing of chosen) {
    const needed = [...listTargets(thing, things), ...media.listUsed(thing)].filter(
      (target) =>
        target.base.length === 0 ||
        pickBase(target).post_status === 'auto-draft' ||
        ((thing.model.role === 'options' || pickRow(thing).meta_key === MENU_TARGET) &&
          isNewlyPublic(target) &&
          !listTargets({ ...thing, local: thing.base }, things).includes(target)),
    );
    const rates =
      firstRates.size > 0 && thing.model.role === 'postmeta'
        ? listTargets(thing, things).flatMap((one) => firstRates.get(one) ?? [])
        : [];
    for (const member of [...needed, ...rates].flatMap(listFamily)) chosen.add(member);
    for (const member of findAttributeWork(thing)) chosen.add(member);
    for (const effect of aftermath.get(thing) ?? []) {
      // What is only part of a thing's work needs nothing new.
      if (effect.thing.model.isSame(effect.alone, effect.thing.local)) chosen.add(effect.thing);
      else partly.set(effect.thing, joinEffects(effect, partly.get(effect.thing)));
    }
  }
  for (const thing of work) if (!chosen.has(thing)) withhold(thing, partly.get(thing));
  for (const thing of chosen) loosenAttachment(thing, things);
  return {
    chosen: work.filter((thing) => chosen.has(thing) || partly.has(thing)),
    unmatched: selection.only.filter(
      (_, index) => !matches[index]?.some((root) => listFamily(root).length > 0),
    ),
  };
}

/** Two deletions may each have taken something out of one setting. */
function joinEffects(
  {
    thing: {
      base: [base],
    },
    alone,
  }: Effect,
  [earlier]: Row[] = [],
): Row[] {
  if (!base || !earlier) return alone;
  const join = (row: Row, name: string): Value =>
    mergeValue({ base: base[name], local: row[name], remote: earlier[name] }, () => 'local') ?? null;
  return alone.map((row) => Object.fromEntries(Object.keys(row).map((name) => [name, join(row, name)])));
}

const pickBase = ({ base }: Thing): Row => base[0] ?? {};

/** A front page that stays a draft would be a 404. */
const isNewlyPublic = (post: Thing): boolean =>
  pickBase(post).post_status !== 'publish' && post.local[0]?.post_status === 'publish';

function findRoots(
  { kind, value }: Selector,
  roots: readonly Thing[],
  things: Things,
  prefix: string,
): Thing[] {
  if (kind === 'table') {
    const isNamed = createTableFilter({ only: [[value]], except: [] }, [prefix]);
    return roots.filter((root) => isNamed(root.model.name) && root.base !== root.local);
  }
  if (kind === 'file') {
    const names = (row: Row): boolean =>
      row.meta_key === '_wp_attached_file' && `/${toBytes(value)}`.endsWith(`/${row.meta_value}`);
    return roots.filter((root) => listRows(root).some(names)).flatMap((meta) => listOwners(meta, things));
  }
  const table = prefix + findSelectedTable(kind);
  const found = roots.filter(({ model, id }) => model.name === table && id === toId(toBytes(value)));
  return kind === 'term' ? [...found, ...listMenuItems(table, value, roots, things)] : found;
}

function listMenuItems(terms: string, number: string, roots: readonly Thing[], things: Things): Thing[] {
  const posts = roots.find(
    ({ model }) => model.role === 'posts' && model.mentioned.terms?.name === terms,
  )?.model;
  const [links, taxonomies] = [
    posts?.findChild('term_relationships'),
    posts?.mentioned.terms?.findChild('term_taxonomy'),
  ];
  if (!links || !taxonomies) return [];
  const menus = [
    ...things.scan('local', taxonomies, (row) => row.term_id === number && row.taxonomy === 'nav_menu'),
  ];
  const related = things.load(
    links,
    things.listHolding(
      links,
      'term_taxonomy_id',
      menus.map((row) => row.term_taxonomy_id ?? ''),
    ),
  );
  const items = new Set(related.map((thing) => toId(pickRow(thing).object_id)));
  return roots.filter(({ model, id }) => model === posts && items.has(id));
}

/** The post that an image was uploaded to is not needed to show it. */
function listTargets({ model, local }: Thing, things: Things): Thing[] {
  return local
    .flatMap((row) =>
      things.links.list(model, row.post_type === 'attachment' ? { ...row, post_parent: '0' } : row),
    )
    .flatMap(({ target, number }) => things.find(target, toId(number)) ?? []);
}

function loosenAttachment(thing: Thing, things: Things): void {
  const [row] = thing.local;
  const parent =
    row?.post_type === 'attachment' ? things.find(thing.model, toId(row.post_parent)) : undefined;
  if (parent?.isWithheld && parent.remote.length === 0)
    withhold(thing, [{ ...row, post_parent: pickBase(thing).post_parent ?? '0' }]);
}
