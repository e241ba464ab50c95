import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from '../../scripts/sandbox/sandbox.js';
import { startTwoSites } from '../../scripts/sandbox/two-sites.js';
import { readFiles, writeFiles } from '../helpers/files.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
let sandbox, local, staging;

beforeAll(async () => {
  sandbox = await Sandbox.create();
  ({ local, staging } = await startTwoSites(sandbox));
});
afterAll(() => sandbox.remove());

const wordmove = (...words) =>
  execa('wordmove', words, { cwd: local.path, env: sandbox.env, stdin: 'ignore' });
const fetchPage = async (url) => (await fetch(url)).text();

test('a pushed database renders on the server, with serialized options that PHP still reads', async () => {
  const id = await local.php(`
    update_option('logo', ['url' => home_url('/logo.png'), 'nested' => serialize([ABSPATH . 'x']), 'emoji' => '🌱']);
    echo wp_insert_post(['post_title' => 'Héllo 🌱', 'post_status' => 'publish', 'post_content' => '<a href="' . home_url('/a') . '">a</a>']);`);

  const { stdout } = await wordmove('push', '-e', 'staging', '-d');

  expect(stdout).toMatch(/12 tables, \d+ rows, \d+ replacements/);
  const html = await fetchPage(`${staging.vhost}/?p=${id}`);
  expect(html).toContain('Héllo 🌱');
  expect(html).toContain(`<a href="${staging.vhost}/a">`);
  expect(html).not.toContain(local.vhost);
  const logo = await staging.php(
    `$logo = get_option('logo'); echo $logo['url'], ' ', unserialize($logo['nested'])[0], ' ', $logo['emoji'];`,
  );
  expect(logo).toBe(`${staging.vhost}/logo.png ${staging.path}/x 🌱`);
});

test('pull --all brings the whole site, and leaves wp-config.php and the movefile', async () => {
  await staging.php(`update_option('blogname', 'Changed on the server');`);
  writeFiles(staging.path, { 'wp-content/uploads/2026/a b.txt': 'upload', 'robots.txt': 'new' });
  const before = readFiles(local.path);

  await wordmove('pull', '--all');

  expect(await fetchPage(local.vhost)).toContain('Changed on the server');
  const kept = Object.fromEntries(
    ['wp-config.php', 'movefile.yml', '.env'].map((name) => [name, before[name]]),
  );
  expect(readFiles(local.path)).toEqual({ ...readFiles(staging.path), ...kept });
});

test('the packed tarball holds all that a push needs', async () => {
  const { stdout } = await execa('npm', ['pack', '--dry-run', '--json', '--ignore-scripts'], { cwd: ROOT });
  const unpacked = join(sandbox.folder, 'package');
  const files = JSON.parse(stdout.slice(stdout.indexOf('[')))[0].files.map(({ path }) => path);
  await execa('mkdir', [unpacked]);
  await execa('cp', ['--parents', ...files, unpacked], { cwd: ROOT });
  await local.php(`update_option('blogname', 'From the tarball');`);

  await execa(join(unpacked, 'bin/wordmove.js'), ['push', '--all'], {
    cwd: local.path,
    env: sandbox.env,
    stdin: 'ignore',
  });

  expect(await fetchPage(staging.vhost)).toContain('From the tarball');
});
