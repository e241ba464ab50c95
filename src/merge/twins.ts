import { toRow, type Row } from '../sql/records.js';
import { NAMED_TYPES } from '../wordpress/references.js';
import { Aliases, joinAliases, narrowAliases, type AliasList } from './aliases.js';
import { SIDES, type Side, type TableModel } from './model.js';
import type { SideTables } from './tables.js';

/** The ids of a thing, by table. A term has two. */
type Ids = [table: string, id: string][];

const NAMED_TRACE = new RegExp(`,(?:${NAMED_TYPES.join('|')})(?:,|$)`);

/** Pairs the terms, templates and styles that both sites have made under one name. `earlier` are those that have been merged. */
export function pairTwins(
  models: ReadonlyMap<string, TableModel>,
  tables: SideTables,
  earlier: AliasList = {},
): Aliases {
  // A pair whose merge was undone is looked at afresh.
  let list = narrowAliases(earlier, (table, id) => isInBase(models.get(table), tables, id));
  const isTaken = ([table, id]: Ids[number]): boolean =>
    Object.entries(list[table] ?? {})
      .flat()
      .includes(id);
  for (const model of models.values()) {
    const read = model.role === 'terms' ? nameTerms : model.role === 'posts' ? namePosts : undefined;
    if (!read || !hasCandidates(model, tables)) continue;
    const [base = [], local = [], remote = []] = SIDES.map((side) => read(model, tables, side));
    const old = new Set(base.map(([, ids]) => String(ids[0])));
    const isNew = ([, ids]: [string, Ids]): boolean => !old.has(String(ids[0])) && !ids.some(isTaken);
    const theirs = new Map(remote.filter(isNew));
    for (const [name, ids] of local.filter(isNew)) {
      const twin = theirs.get(name);
      if (!twin || ids.some(isTaken) || twin.some(isTaken)) continue;
      const pairs = ids.map(([table, id], index) => [table, { [id]: twin[index]?.[1] ?? id }] as const);
      list = joinAliases(list, Object.fromEntries(pairs));
    }
  }
  return new Aliases(list);
}

export const isInBase = (model: TableModel | undefined, tables: SideTables, id: string): boolean =>
  model !== undefined && [...tables.select('base', model, model.identity[0] ?? '', new Set([id]))].length > 0;

const hasCandidates = (model: TableModel, tables: SideTables): boolean =>
  [...tables.compare(model).values()].some(({ local }) =>
    local.some((row) => model.role === 'terms' || isNamed(row)),
  );

const isNamed = ({ post_type: type, post_status: status }: Row): boolean =>
  NAMED_TYPES.includes(type ?? '') && status !== 'trash' && status !== 'auto-draft';

function nameTerms(terms: TableModel, tables: SideTables, side: Side): [name: string, Ids][] {
  const taxonomies = terms.findChild('term_taxonomy');
  if (!taxonomies) return [];
  const slugs = new Map([...tables.scan(side, terms, () => true)].map((row) => [row.term_id, row.slug]));
  return [...tables.scan(side, taxonomies, (row) => !!slugs.get(row.term_id))].map((row) => [
    `${row.taxonomy} ${slugs.get(row.term_id)}`.toLowerCase(),
    [
      [terms.name, row.term_id ?? ''],
      [taxonomies.name, row.term_taxonomy_id ?? ''],
    ],
  ]);
}

/** A template belongs to a theme through a term. Global styles are found by that alone. */
export function namePosts(posts: TableModel, tables: SideTables, side: Side): [name: string, Ids][] {
  const rows = [...tables.scan(side, posts, isNamed, NAMED_TRACE)];
  const [links, terms] = [posts.findChild('term_relationships'), posts.mentioned.terms];
  const themes = new Map(
    (terms && rows.length > 0 ? nameTerms(terms, tables, side) : [])
      .filter(([name]) => name.startsWith('wp_theme '))
      .map(([name, ids]) => [ids[1]?.[1], name]),
  );
  const ids = new Set(rows.map(({ ID }) => ID ?? ''));
  const related = links
    ? [...tables.select(side, links, 'object_id', ids)].map((record) => toRow(links.shape, record))
    : [];
  const themeOf = new Map(
    related.flatMap((row) => {
      const theme = themes.get(row.term_taxonomy_id ?? '');
      return theme ? [[row.object_id, theme] as const] : [];
    }),
  );
  return rows.map(({ ID, post_type: type, post_name: name }) => {
    const theme = themeOf.get(ID);
    return [
      `${type} ${theme ?? ''} ${type === 'wp_global_styles' && theme ? '' : name}`,
      [[posts.name, ID ?? '']],
    ];
  });
}
