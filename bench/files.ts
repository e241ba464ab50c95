import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compare, type Result } from './measure.js';
import type { BenchSites } from './sites.js';

const UPLOADS = 50_000;
const CHANGED = 100;

/** File moves with little or nothing to do, where overhead is all there is. */
export async function* benchFiles(sites: BenchSites, rounds: number): AsyncGenerator<Result> {
  const write = (path: string): void => {
    const file = join(sites.staging.path, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, path.repeat(20));
  };
  const content = ['uploads', 'themes', 'plugins', 'mu-plugins', 'languages'];
  for (const folder of ['wp-admin', 'wp-includes', ...content.map((name) => `wp-content/${name}`)])
    for (let index = 0; index < 500; index++) write(`${folder}/${index % 20}/${index}.php`);
  const pullAll = sites.wordmove('pull', '--all', '--no-db');
  await sites.run(pullAll);
  yield compare('pull --all --no-db, nothing changed', rounds, {
    ours: pullAll,
    baseline: { name: 'ssh host true', ...sites.command('ssh', 'far', 'true') },
  });

  const upload = (index: number): string => `wp-content/uploads/photos/${index % 120}/${index}.jpg`;
  for (let index = 0; index < UPLOADS; index++) write(upload(index));
  const uploads = `${sites.staging.path}/wp-content/uploads/`;
  const rsync = sites.command('rsync', '-rlptz', '--delete', `far:${uploads}`, 'wp-content/uploads/');
  await sites.run(rsync);
  let changes = 0;
  yield compare(`${UPLOADS} uploads, ${CHANGED} changed`, rounds, {
    prepare: () => {
      for (let index = 0; index < CHANGED; index++)
        appendFileSync(join(sites.staging.path, upload((++changes * 499) % UPLOADS)), 'more');
      return Promise.resolve();
    },
    ours: sites.wordmove('pull', '-u'),
    baseline: { name: 'rsync', ...rsync },
  });
}
