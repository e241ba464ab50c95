import type { Row, Value } from '../sql/records.js';
import { addToGroup, groupBy, subtract } from '../support/lists.js';
import { MENU_TARGET } from '../wordpress/mentions.js';
import { listOwners } from './families.js';
import type { Link } from './links.js';
import { pickRow, readNumber, toId, type Thing, type Things } from './things.js';
import { mergeValue } from './values.js';
import { isTrashed, isTrashMeta } from './views.js';

/** What deleting something has done to another thing, which may have other edits too. */
export interface Effect {
  thing: Thing;
  /** The base's rows with this effect alone. */
  alone: Row[];
  /** Takes it out of rows that have it. `old` are those that do not. */
  undo(rows: Row[], old: Row[]): Row[];
}

/**
 * Deleting or trashing something also takes it out of settings and menus, and gives its children another parent or
 * author. Gives those changes by their cause, so that they can share its fate.
 */
export function findAftermath(work: readonly Thing[], things: Things): Map<Thing, Effect[]> {
  const effects = new Map<Thing, Effect[]>();
  const gone = new Set(work.filter((thing) => thing.model.children.length > 0 && isGone(thing)));
  const unpublished = new Set(work.filter(isUnpublished));
  if (gone.size + unpublished.size === 0) return effects;
  const parts = groupBy(
    work.filter(({ local }) => local.length === 0),
    (thing) => listOwners(thing, things)[0],
  );
  for (const thing of work) {
    const { model, base, local } = thing;
    // WooCommerce leaves a product's class as it is when that is deleted.
    if (pickRow(thing).meta_key === '_tax_class') continue;
    const list = (rows: Row[]): Link[] =>
      rows.flatMap((row) => things.links.list(model, row)).filter(({ isOwned }) => !isOwned);
    const lost = subtract(list(base), list(local), (link) => `${link.target.name} ${link.number}`);
    for (const cause of new Set(lost.map(({ target, number }) => things.find(target, toId(number))))) {
      if (!cause || !(gone.has(cause) || (unpublished.has(cause) && model.role === 'options'))) continue;
      const { meta_key: key, option_name: name, option_value: value } = pickRow(thing);
      const [item] = key === MENU_TARGET && local.length === 0 ? listOwners(thing, things) : [];
      const front =
        name === 'page_on_front' && value === '0' ? things.find(model, toId('show_on_front')) : undefined;
      const found = item
        ? [item, ...(parts.get(item) ?? [])].map(describeWhole)
        : [
            model.surrogate ? describeSetting(thing, cause, things) : describeChild(thing, cause),
            front && describeWhole(front),
          ];
      for (const effect of found) if (effect) addToGroup(effects, cause, effect);
    }
  }
  for (const [cause, link] of listFallbacks(work, gone, things))
    addToGroup(effects, cause, describeWhole(link));
  addLostPosts(effects, work, things);
  return effects;
}

/** Deleting a user deletes or trashes their posts too. Gives that user. */
export function findDeletedAuthor(
  { model, base: [base], local: [local] }: Thing,
  things: Things,
): Thing | undefined {
  const isLost = base && (!local || (local.post_status === 'trash' && base.post_status !== 'trash'));
  const users = isLost && model.parents.find(({ column }) => column === 'post_author')?.parent;
  const author = users ? things.find(users, toId(base.post_author)) : undefined;
  return author && author.base.length > 0 && author.local.length === 0 ? author : undefined;
}

/** Gives each deleted user the loss of their posts, with all that follows from that. */
function addLostPosts(effects: Map<Thing, Effect[]>, work: readonly Thing[], things: Things): void {
  for (const thing of work) {
    for (const post of [thing, ...listOwners(thing, things)]) {
      const author = findDeletedAuthor(post, things);
      if (!author) continue;
      const own = post.local.length === 0 ? describeWhole(thing) : describeTrashing(thing);
      for (const effect of [own ?? [], (post === thing && effects.get(post)) || []].flat())
        addToGroup(effects, author, effect);
    }
  }
}

/** Other edits of a post in the trash are the user's. */
function describeTrashing(thing: Thing): Effect | undefined {
  const row = pickRow(thing);
  if (isTrashMeta(row)) return describeWhole(thing);
  const columns = isTrashed(thing, thing.local)
    ? ['post_status', 'post_name', 'post_modified', 'post_modified_gmt']
    : row.comment_approved === 'post-trashed' && ['comment_approved'];
  if (!columns || thing.base.length === 0) return undefined;
  return {
    thing,
    alone: withColumns(thing.base, columns, thing.local),
    undo: (rows, old) => withColumns(rows, columns, old),
  };
}

/** A post whose only category is deleted gets the default one. Gives each such link after the category that went. */
function listFallbacks(work: readonly Thing[], gone: ReadonlySet<Thing>, things: Things): [Thing, Thing][] {
  const links = work.filter(({ model }) => model.role === 'term_relationships');
  const findTerm = (link: Thing): Thing | undefined =>
    listOwners(link, things).find(({ model }) => model.role === 'term_taxonomy');
  const findPlace = (link: Thing): string =>
    `${link.model.name} ${pickRow(link).object_id} ${pickRow(findTerm(link) ?? link).taxonomy}`;
  const added = groupBy(
    links.filter(({ base }) => base.length === 0),
    findPlace,
  );
  return links.flatMap((link): [Thing, Thing][] => {
    const cause = findTerm(link);
    const [fallback, other] = (cause && gone.has(cause) && added.get(findPlace(link))) || [];
    const term = fallback && !other ? findTerm(fallback) : undefined;
    return cause && fallback && term && isDefaultTerm(term, things) ? [[cause, fallback]] : [];
  });
}

function isDefaultTerm(term: Thing, things: Things): boolean {
  const { taxonomy, term_id: number } = pickRow(term);
  const terms = term.model.parents.find(({ isOwned }) => isOwned)?.parent;
  const options = terms?.mentioning.find(({ role }) => role === 'options');
  const names = [`default_${taxonomy}`, `default_term_${taxonomy}`].map(toId);
  return (
    options !== undefined && things.load(options, names).some((one) => pickRow(one).option_value === number)
  );
}

/** The rows, with some columns as `other` has them. */
export const withColumns = (
  rows: readonly Row[],
  columns: readonly string[],
  [other]: readonly Row[],
): Row[] =>
  rows.map((row) => ({
    ...row,
    ...Object.fromEntries(columns.map((name) => [name, other?.[name] ?? null])),
  }));

const isGone = (thing: Thing): boolean => thing.local.length === 0 || isTrashed(thing, thing.local);

/** A setting that names such a page has to go on with it. */
const isUnpublished = ({ base: [old], local: [now] }: Thing): boolean =>
  old?.post_status === 'publish' && now?.post_status !== 'publish';

const describeWhole = (thing: Thing): Effect => ({ thing, alone: thing.local, undo: (_, old) => old });

/** WordPress hands a child to its grandparent. Any other parent is the user's choice. */
function describeChild(thing: Thing, cause: Thing): Effect | undefined {
  const [[base], [local]] = [thing.base, thing.local];
  const column = thing.model.parents.find(
    (one) => one.parent === cause.model && base?.[one.column] === readNumber(cause),
  )?.column;
  if (!base || !local || !column) return undefined;
  const heir = cause.base[0]?.[column];
  const isChosen = heir !== undefined && local[column] !== heir && local[column] !== '0';
  return {
    thing,
    alone: [{ ...base, [column]: (isChosen ? heir : local[column]) ?? null }],
    undo: (rows, old) => (isChosen ? rows : withColumns(rows, [column], old)),
  };
}

/** Where the user has put something else in its place, that stays. */
function describeSetting(thing: Thing, cause: Thing, things: Things): Effect | undefined {
  const {
    model,
    base: [base, ...others],
    local,
  } = thing;
  if (!base || others.length > 0) return describeWhole(thing);
  const column = model.role === 'options' ? 'option_value' : 'meta_value';
  const loose = things.links.map(model, base, ({ target, number, isOwned }) =>
    !isOwned && target === cause.model && number === readNumber(cause) ? undefined : number,
  );
  const isBlank = (value: Value | undefined): boolean => !value || value === '0';
  const restore = (row: Row): Row => {
    const sides = { base: loose[column], local: base[column], remote: row[column] };
    return {
      ...row,
      [column]: mergeValue(sides, (_, { remote }) => (isBlank(remote) ? 'local' : 'remote')) ?? null,
    };
  };
  // A site without a front or checkout page is worse than one with the new page early.
  const isAlone =
    local.length === 0 || loose.option_value === '0' || model.isSame(local.map(restore), thing.base);
  return {
    thing,
    alone: isAlone ? local : loose.meta_value === '0' ? [] : [loose],
    undo: (rows, old) => (rows.length === 0 ? old : rows.map(restore)),
  };
}
