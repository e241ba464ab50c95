import { quoteWords } from '../src/shell/quote.js';
import { compare, type Contender, type Contest, type Result } from './measure.js';
import { ROWS } from './seed.js';
import { client, type BenchSites, type End } from './sites.js';

/** First and repeat moves, against a bare dump pipe over the same line. */
export async function* benchDatabases(
  sites: BenchSites,
  [dump, unrelated]: [string, string],
  size: string,
  rounds: number,
): AsyncGenerator<Result> {
  const { local, staging } = sites;
  await sites.load(staging, dump);

  for (const [action, source, destination] of [
    ['pull', staging, local],
    ['push', local, staging],
  ] as const) {
    const contest = (prepare: () => Promise<unknown>): Contest =>
      againstPipe(sites, source, sites.wordmove(action, '-d'), prepare);
    yield compare(
      `first ${action}, ${size}`,
      rounds,
      // No row in common, so that nothing is saved by chance.
      contest(() => Promise.all([sites.emptyStore(), sites.load(destination, unrelated)])),
    );
    yield compare(
      `repeat ${action}, ${size}`,
      rounds,
      contest(() => edit(source)),
    );
  }
}

/** `prepare` runs before each round of `ours`. */
export function againstPipe(
  sites: BenchSites,
  source: End,
  ours: Contender,
  prepare: () => Promise<unknown>,
): Contest {
  const { local, staging, relay } = sites;
  const destination = source === local ? staging : local;
  const on = (end: End, script: string): string =>
    end === local ? script : quoteWords(['ssh', 'far', script]);
  const read = `${client('mariadb-dump', source, '--single-transaction', 'site')} | gzip -1`;
  const write = `gzip -d | ${client('mariadb', destination, 'pipe')}`;
  const pipe = `${on(source, read)} | ${on(destination, write)}`;
  return {
    prepare: async (side) => side === 'ours' && prepare(),
    ours,
    baseline: { name: 'the pipe', ...sites.command('bash', '-o', 'pipefail', '-c', pipe) },
    countBytes: () => relay.bytes,
  };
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
