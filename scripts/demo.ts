import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { quoteWords } from '../src/shell/quote.js';
import { Sandbox } from './sandbox/sandbox.js';
import { prepareTools } from './sandbox/tools.js';
import { startTwoSites, type TwoSites } from './sandbox/two-sites.js';
import type { WordPress } from './sandbox/wordpress.js';

await prepareTools();
const sandbox = await Sandbox.create();
// npm passes Ctrl-C on, so it comes twice.
const interrupted = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));
try {
  console.log(`Starting MariaDB, sshd and two WordPress sites in ${sandbox.folder}`);
  const sites = await startTwoSites(sandbox);
  await demonstrate(sites);
  if (process.argv.includes('--keep')) await keepRunning(sites);
} finally {
  await sandbox.remove();
  console.log('\nThe sandbox is stopped and removed.');
}

async function demonstrate({ local, staging }: TwoSites): Promise<void> {
  const pushed = await writePage(local, 'Written on the laptop', 'laptop.txt');
  await runWordmove(local, ['push', '-e', 'staging', '--all']);
  await showLinks(staging, pushed, local);

  const pulled = await writePage(staging, 'Written on the server', 'server.txt');
  await runWordmove(local, ['pull', 'staging', 'db', 'uploads']);
  await showLinks(local, pulled, staging);
}

async function writePage(site: WordPress, title: string, upload: string): Promise<string> {
  await mkdir(join(site.path, 'wp-content/uploads'), { recursive: true });
  await writeFile(join(site.path, 'wp-content/uploads', upload), `${title}\n`);
  const content = `<a class="demo" href="${site.vhost}/wp-content/uploads/${upload}">A file</a>`;
  console.log(`\nOn ${site.vhost}, a new page "${title}" holds:\n  ${content}`);
  const page = `['post_type' => 'page', 'post_status' => 'publish', 'post_title' => '${title}', 'post_content' => '${content}']`;
  return site.php(`echo wp_insert_post(${page});`);
}

async function runWordmove(local: WordPress, words: string[]): Promise<void> {
  console.log(`\n$ wordmove ${words.join(' ')}`);
  await execa(join(sandbox.folder, 'bin/wordmove'), words, {
    cwd: local.path,
    env: sandbox.env,
    stdin: 'ignore',
    stdout: 'inherit',
    stderr: 'inherit',
  });
}

async function showLinks(site: WordPress, pageId: string, origin: WordPress): Promise<void> {
  const address = `${site.vhost}/?page_id=${pageId}`;
  const html = await (await fetch(address)).text();
  const [link, target = ''] = /<a class="demo" href="([^"]*)".*?<\/a>/.exec(html) ?? [];
  if (!target.startsWith(site.vhost) || html.includes(origin.vhost))
    throw new Error(`${address} does not hold the right links.`);
  console.log(
    `\n${address} now holds:\n  ${link}\nand that link answers: ${(await (await fetch(target)).text()).trim()}`,
  );
}

async function keepRunning({ local, staging }: TwoSites): Promise<void> {
  const exports = Object.entries(sandbox.env).map(
    ([name, value]) => `export ${name}=${quoteWords([value])}\n`,
  );
  await writeFile(join(sandbox.folder, 'enter'), `${exports.join('')}cd ${quoteWords([local.path])}\n`);
  console.log(`
The sandbox stays up until you press Ctrl-C. Log in to either site as admin, password sandbox.
  local    ${local.vhost}
  staging  ${staging.vhost}
In a new terminal, which this points at the sandbox's own home folder and programs:
  . ${join(sandbox.folder, 'enter')}
  wordmove pull --all --simulate`);
  await interrupted;
}
