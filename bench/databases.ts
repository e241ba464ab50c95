import { quoteWords } from '../src/shell/quote.js';
import { compare, type Contest, type Result } from './measure.js';
import { ROWS } from './seed.js';
import { client, type BenchSites, type End } from './sites.js';

/** First and repeat moves, against a bare dump pipe over the same line. */
export async function* benchDatabases(
  sites: BenchSites,
  [dump, unrelated]: [string, string],
  size: string,
  rounds: number,
): AsyncGenerator<Result> {
  const { local, staging, relay } = sites;
  const load = (end: End, file: string): Promise<void> =>
    sites.run(sites.command('sh', '-c', `${client('mariadb', end, 'site')} <"$0"`, file));
  await load(staging, dump);

  for (const [action, source, destination] of [
    ['pull', staging, local],
    ['push', local, staging],
  ] as const) {
    const on = (end: End, script: string): string =>
      end === local ? script : quoteWords(['ssh', 'far', script]);
    const read = `${client('mariadb-dump', source, '--single-transaction', 'site')} | gzip -1`;
    const write = `gzip -d | ${client('mariadb', destination, 'pipe')}`;
    const pipe = `${on(source, read)} | ${on(destination, write)}`;
    const contest = (prepare: () => Promise<unknown>): Contest => ({
      prepare: async (side) => side === 'ours' && prepare(),
      ours: sites.wordmove(action, '-d'),
      baseline: { name: 'the pipe', ...sites.command('bash', '-o', 'pipefail', '-c', pipe) },
      countBytes: () => relay.bytes,
    });
    yield compare(
      `first ${action}, ${size}`,
      rounds,
      // No row in common, so that nothing is saved by chance.
      contest(() => Promise.all([sites.emptyStore(), load(destination, unrelated)])),
    );
    yield compare(
      `repeat ${action}, ${size}`,
      rounds,
      contest(() => edit(source)),
    );
  }
}

let edits = 0;

/** 20 scattered edits and 800 new rows. */
function edit({ server }: End): Promise<string> {
  const ids = Array.from({ length: 20 }, () => 1 + ((++edits * 7919) % ROWS.posts));
  return server.sql(
    `UPDATE wp_posts SET post_content = CONCAT(post_content, ' edited') WHERE ID IN (${ids.join()});
     INSERT INTO wp_postmeta (post_id, meta_key, meta_value)
       SELECT post_id, meta_key, meta_value FROM wp_postmeta LIMIT ${edits * 40}, 800`,
    'site',
  );
}
