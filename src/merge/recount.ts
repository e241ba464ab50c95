import type { RowChange } from '../snapshot/rows.js';
import { quoteName } from '../sql/quote.js';
import type { Bytes } from '../support/bytes.js';
import type { TableModel } from './model.js';

/** Statements that set the counts of terms, comments and posts which these changes bear on. `models` are the remote's. */
export function planRecounts(
  changes: readonly RowChange[],
  models: ReadonlyMap<string, TableModel>,
): Bytes[] {
  return [...models.values()]
    .filter(({ role }) => role === 'posts')
    .flatMap(({ name }) => {
      const table = (role: string): string => name.slice(0, -'posts'.length) + role;
      const has = (role: string, column: string): boolean =>
        models.get(table(role))?.shape.columns.some((one) => one.name === column) ?? false;
      const listIds = (role: string, column: string): string[] =>
        changes
          .filter((change) => change.table === table(role))
          .flatMap(({ before, after = [] }) => [...before, ...after].map((row) => row[column] ?? ''))
          .filter((id) => /^\d+$/.test(id));
      const [posts, comments, terms, links] = [
        'posts',
        'comments',
        'term_taxonomy',
        'term_relationships',
      ].map((role) => quoteName(table(role)));
      const postIds = listIds('posts', 'ID');
      const commented = [...new Set([...postIds, ...listIds('comments', 'comment_post_ID')])];
      const termIds = [
        ...new Set([
          ...listIds('term_taxonomy', 'term_taxonomy_id'),
          ...listIds('term_relationships', 'term_taxonomy_id'),
        ]),
      ];
      const isCounted =
        "t.taxonomy = 'link_category' OR p.post_status = 'publish' OR (p.post_type = 'attachment' AND p.post_status = 'inherit')";
      const countComments = `UPDATE ${posts} p SET comment_count = (SELECT COUNT(*) FROM ${comments} WHERE comment_post_ID = p.ID AND comment_approved = '1') WHERE ID IN (${commented.join()})`;
      const countTerms = `UPDATE ${terms} t SET count = (SELECT COUNT(*) FROM ${links} r LEFT JOIN ${posts} p ON p.ID = r.object_id WHERE r.term_taxonomy_id = t.term_taxonomy_id AND (${isCounted}))
      WHERE term_taxonomy_id IN (${['NULL', ...termIds].join()}) OR term_taxonomy_id IN (SELECT term_taxonomy_id FROM ${links} WHERE object_id IN (${['NULL', ...postIds].join()}))`;
      const countPosts = `UPDATE ${quoteName(table('options'))} SET option_value = (SELECT COUNT(*) FROM ${posts} WHERE post_status = 'publish' AND post_type = 'post') WHERE option_name = 'post_count'`;
      return [
        ...(postIds.length > 0 && has('options', 'option_value') && has('posts', 'post_status')
          ? [countPosts]
          : []),
        ...(commented.length > 0 && has('posts', 'comment_count') && has('comments', 'comment_approved')
          ? [countComments]
          : []),
        ...(termIds.length + postIds.length > 0 &&
        has('term_taxonomy', 'count') &&
        has('term_relationships', 'object_id') &&
        has('posts', 'post_status')
          ? [countTerms]
          : []),
      ];
    });
}
