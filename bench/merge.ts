import { againstPipe } from './databases.js';
import { compare, type Result } from './measure.js';
import type { BenchSites } from './sites.js';

const editPosts = (where: string): string =>
  `UPDATE wp_posts SET post_content = CONCAT(post_content, ' edited') WHERE ${where};`;
const editMeta = (where: string): string =>
  `UPDATE wp_postmeta SET meta_value = CONCAT(meta_value, '.') WHERE ${where};`;

/** Every so many rows of each table, so that the edits are as scattered as they can be. */
const spread = (step: number): string =>
  `${editPosts(`ID % ${step} = 0`)} ${editMeta(`meta_id % ${step} = 0`)}
   UPDATE wp_comments SET comment_content = CONCAT(comment_content, '.') WHERE comment_ID % ${step} = 0`;

const EDITS = {
  '2,800 rows': spread(115),
  '29,000 rows': spread(11),
  '28,000 rows with all posts': editPosts('TRUE') + editMeta('meta_id % 25 = 0'),
};

/** Merges of 100 MB, against a bare dump pipe over the same line. */
export async function* benchMerges(sites: BenchSites, dump: string, rounds: number): AsyncGenerator<Result> {
  await sites.load(sites.staging, dump);
  for (const [name, sql] of Object.entries(EDITS)) {
    const edit = (): Promise<string> =>
      sites.run(sites.wordmove('branch')).then(() => sites.local.server.sql(sql, 'site'));
    yield compare(`merge, ${name}`, rounds, againstPipe(sites, sites.local, sites.wordmove('merge'), edit));
  }
}
