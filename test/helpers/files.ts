import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export function makeFolder(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'wordmove-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(root, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
}

/** Every file and link below `root`, by path. */
export function readFiles(root, prefix = '') {
  const entries = existsSync(root) ? readdirSync(root, { withFileTypes: true }) : [];
  return Object.fromEntries(
    entries.flatMap((entry) => {
      const path = join(root, entry.name);
      if (entry.isDirectory()) return Object.entries(readFiles(path, `${prefix}${entry.name}/`));
      return [
        [
          prefix + entry.name,
          entry.isSymbolicLink() ? `-> ${readlinkSync(path)}` : readFileSync(path, 'utf8'),
        ],
      ];
    }),
  );
}
