import { scanRecords, type RowChange, type RowPlan } from '../snapshot/rows.js';
import { indexTables, type Snapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { quoteBytes, quoteName } from '../sql/quote.js';
import { toRow, type Row } from '../sql/records.js';
import type { Bytes } from '../support/bytes.js';
import { schedulePosts } from '../wordpress/cron.js';
import { STATEFUL_TRANSIENTS } from '../wordpress/noise.js';
import { modelTables, type TableModel } from './model.js';
import { planRecounts } from './recount.js';

/** Adds to changes of a database what WordPress would have derived from them: counts, schedules, and caches to build anew. */
export function addRepairs(
  changes: readonly RowChange[],
  database: Snapshot,
  packs: Packs,
): Pick<RowPlan, 'changes' | 'recounts'> {
  const models = modelTables(database.tables);
  const written = changes.filter(({ after }) => after);
  const sites = [...models.values()].filter(
    (model) =>
      model.role === 'options' &&
      model.has('option_value') &&
      written.some(({ table }) => table.startsWith(model.prefix)),
  );
  const listRows = ({ prefix }: TableModel, role: string): RowChange[] =>
    written.filter(({ table }) => table === prefix + role);
  return {
    changes: [
      ...changes,
      ...sites.flatMap((options) => planSchedule(options, listRows(options, 'posts'), database, packs)),
    ],
    recounts: [
      ...planRecounts(written, models),
      ...sites.flatMap((options) =>
        planInvalidation(options, (role) =>
          listRows(options, role).flatMap(({ before, after = [] }) => [...before, ...after]),
        ),
      ),
    ],
  };
}

function planSchedule(
  options: TableModel,
  posts: readonly RowChange[],
  database: Snapshot,
  packs: Packs,
): RowChange[] {
  const isFuture = (row: Row | undefined): boolean => row?.post_status === 'future';
  const times = new Map(
    posts
      .filter(({ before, after = [] }) => isFuture(before[0]) || isFuture(after[0]))
      .map(({ match, after: [row] = [] }) => [
        match.ID ?? '',
        (isFuture(row) && Date.parse(`${row?.post_date_gmt}Z`) / 1000) || undefined,
      ]),
  );
  if (times.size === 0) return [];
  const before: Row[] = [];
  for (const record of scanRecords(packs, indexTables(database).get(options.name))) {
    const row = record.includes('4,cron,') ? toRow(options.shape, record) : undefined;
    if (row?.option_name === 'cron') before.push(row);
  }
  const [
    row = { option_id: null, option_name: 'cron', ...(options.has('autoload') && { autoload: 'yes' }) },
  ] = before;
  const value = schedulePosts(before[0]?.option_value ?? undefined, times) ?? null;
  const after = [{ ...row, option_value: value }];
  return value === before[0]?.option_value
    ? []
    : [{ table: options.name, match: { option_name: 'cron' }, before, after, isDerived: true }];
}

/** WordPress builds each of these again when it finds none. */
function planInvalidation(options: TableModel, listRows: (role: string) => Row[]): Bytes[] {
  const posts = listRows('posts');
  const definesRoutes = ({ post_type: type }: Row): boolean =>
    type === 'acf-post-type' || type === 'acf-taxonomy';
  const names = [
    // Any plugin's setting may hold a slug.
    ...(listRows('options').length > 0 || posts.some(definesRoutes) ? ['rewrite_rules'] : []),
    ...(posts.length > 0 ? ['wp_calendar_block_has_published_posts'] : []),
    ...new Set(listRows('term_taxonomy').map(({ taxonomy }) => `${taxonomy}_children`)),
  ];
  const remove = `DELETE FROM ${quoteName(options.name)} WHERE option_name`;
  return [
    ...(names.length > 0 ? [`${remove} IN (${names.map((name) => quoteBytes(name)).join()})`] : []),
    // Nothing says what a transient was made from, so all go that are caches.
    `${remove} LIKE '|_transient|_%' ESCAPE '|' AND option_name NOT REGEXP '${STATEFUL_TRANSIENTS}'`,
  ];
}
