import { collectOutput } from '../../shell/job.js';
import { homePath, quoteWords, sh } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import { toBuffer, type Bytes } from '../../support/bytes.js';
import { addToGroup, type NonEmpty } from '../../support/lists.js';

const PRINT_OWN = `own() { if [ -O "$1" ] && [ ! -h "$1" ]; then printf '%s\\0' "$1"; fi; }\n`;

/** What a login writes in another user's tree is its own, so the group that they share has to be given it. */
export interface Handover {
  path: Bytes;
  group: string;
  /** Whether the group also gets the owner's rights. */
  opens: boolean;
}

/** Hands paths in `folder` over once `write` has ended, also if it fails. */
export async function handOverAfter(
  write: Promise<void>,
  shell: Shell,
  folder: string,
  handovers: readonly Handover[],
): Promise<void> {
  const [written] = await Promise.allSettled([write]);
  const kinds = new Map<string, NonEmpty<Handover>>();
  for (const one of handovers) addToGroup(kinds, `${one.group} ${one.opens}`, one);
  try {
    for (const alike of kinds.values()) await handOver(shell, folder, alike);
  } catch (error) {
    if (written.status === 'fulfilled') throw error;
  }
  return write;
}

async function handOver(shell: Shell, folder: string, alike: NonEmpty<Handover>): Promise<void> {
  const { group, opens } = alike[0];
  const change = sh`[ $# = 0 ] || { chgrp ${group} "$@" && ${opens ? sh`chmod g+u "$@"` : sh`:`}; }`;
  const script = sh`cd ${homePath(folder)} 2>/dev/null || exit 0; sh -s | xargs -0 sh -c ${change.source} sh`;
  const label = `sh: hand files in ${folder} to their group`;
  const job = shell.start(script, { label, survivesInterrupt: true });
  job.stdin.end(toBuffer(PRINT_OWN + alike.map(({ path }) => `own ${quoteWords([`./${path}`])}\n`).join('')));
  const result = await collectOutput(job);
  if (result.status !== 0)
    throw shell.explain(
      `Could not hand the new files to group ${group}`,
      result,
      `The web server may be unable to write them. Run chgrp and "chmod g+w" on them in ${folder}.`,
    );
}
