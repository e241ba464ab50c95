import { collectOutput } from '../../shell/job.js';
import { homePath, sh } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import { toBuffer, toText, type Bytes } from '../../support/bytes.js';
import { MAX_FILE_BYTES, type Files } from '../files.js';
import { Cksum, formatSignature, isSignedBySize, MOST_FETCHED, type Signature } from '../signature.js';

// Some builds of busybox have no cksum.
const SUM = sh`if command -v cksum >/dev/null; then sum=cksum; else sum='wc -c'; fi
for file; do [ -h "$file" ] || [ ! -f "$file" ] || printf '%s\0' "$file"; done | xargs -0 $sum /dev/null 2>/dev/null; :`;

export async function signThroughShell(
  shell: Shell,
  folder: string,
  paths: readonly Bytes[],
  readFiles: Files['readFiles'],
): Promise<Map<Bytes, Signature>> {
  const job = shell.start(sh`cd ${homePath(folder)} 2>/dev/null || exit 0; xargs -0 sh -c ${SUM.source} sh`, {
    label: `sh: sum files in ${folder}`,
  });
  job.stdin.end(toBuffer(paths.map((path) => `./${path}\0`).join('')));
  const result = await collectOutput(job, 'latin1');
  if (result.status !== 0) throw shell.explain('Could not sum the files', result);
  const wanted = new Set(paths);
  const signatures = new Map<Bytes, Signature>();
  const unsummed: Bytes[] = [];
  for (const line of result.stdout.split('\n')) {
    const [, crc, size = '', path = ''] = /^\s*(?:(\d+)\s+)?(\d+)\s+\.\/([^]*)$/.exec(line) ?? [];
    if (!wanted.has(path)) continue;
    signatures.set(path, formatSignature(size, crc));
    if (!crc && Number(size) < MAX_FILE_BYTES && !isSignedBySize(path, Number(size))) unsummed.push(path);
  }
  const fetched = unsummed.slice(0, MOST_FETCHED);
  const contents =
    fetched.length > 0 ? await readFiles(fetched.map((path) => `${folder}/${toText(path)}`)) : [];
  fetched.forEach((path, index) => {
    const [content, sum] = [contents[index], new Cksum()];
    if (!content) return;
    sum.update(content);
    signatures.set(path, sum.finish());
  });
  return signatures;
}
