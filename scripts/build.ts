import { readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build, type BuildOptions, type Metafile } from 'esbuild';
import { execa } from 'execa';

const BUNDLE = 'dist/wordmove.cjs';

/** Half of all the code, which few runs need. Each gets a file of its own, so that the others need not read it. */
const LOADED_ON_DEMAND = ['basic-ftp', 'mysql2', 'php-parser', 'ssh2', 'yauzl'];

const SHARED = {
  bundle: true,
  format: 'cjs',
  platform: 'node',
  target: 'node20',
  metafile: true,
  legalComments: 'none',
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  // oclif asks for the first two only to run TypeScript directly. ssh2 works without its optional native parts.
  external: ['typescript', 'ts-node', 'cpu-features', '*.node'],
} satisfies BuildOptions;

await rm('dist', { recursive: true, force: true });
const libraries = await build({
  ...SHARED,
  entryPoints: Object.fromEntries(LOADED_ON_DEMAND.map((name) => [name, name])),
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
});
const program = await build({
  ...SHARED,
  entryPoints: ['src/commands/main.ts'],
  outfile: BUNDLE,
  alias: Object.fromEntries(LOADED_ON_DEMAND.map((name) => [name, `../dist/${name}.cjs`])),
  external: [...SHARED.external, '../dist/*'],
  // bin/bundle.cjs runs the file as a plain script, which has neither import() nor import.meta.
  supported: { 'dynamic-import': false },
  define: { 'import.meta.dirname': '__dirname', 'import.meta.url': '__filename' },
  banner: { js: '(function (module, require, __filename, __dirname) { "use strict";' },
  footer: { js: '})' },
});
await escapeToAscii();
await writeCodeCache();
await writeFile('dist/LICENSES.txt', await collectLicences([libraries.metafile, program.metafile]));

/** esbuild escapes all but the characters of regular expressions. */
async function escapeToAscii(): Promise<void> {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  await writeFile(BUNDLE, (await readFile(BUNDLE, 'utf8')).replace(/[^\0-\x7f]/g, escape));
}

/** V8 caches only what it has compiled, so this runs some commands first. */
async function writeCodeCache(): Promise<void> {
  const warmUp = `const { main, createCache } = require('./bin/bundle.cjs');
    (async () => {
      await main(['list', '-c', 'movefile.example.yml']);
      await main(['search-replace', 'https://example.com', 'https://example.org', 'movefile.example.yml', '--simulate']);
      await main(['pull', '-t', '-e', 'local', '-c', 'movefile.example.yml']);
      require('node:fs').writeFileSync('${BUNDLE}.cache', createCache());
      process.exitCode = 0;
    })()`;
  await execa(process.execPath, ['--input-type=commonjs', '--eval', warmUp]);
}

async function collectLicences(metafiles: Metafile[]): Promise<string> {
  const folders = new Set(
    metafiles
      .flatMap(({ inputs }) => Object.keys(inputs))
      .flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const sections = [...folders].sort().map(async (folder) => {
    const { name, version, license } = JSON.parse(
      await readFile(join(folder, 'package.json'), 'utf8'),
    ) as Record<string, string>;
    const file = (await readdir(folder)).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? await readFile(join(folder, file), 'utf8') : ''}`;
  });
  return ['The files in this folder include these packages.\n', ...(await Promise.all(sections))].join(
    `\n${'-'.repeat(80)}\n`,
  );
}
