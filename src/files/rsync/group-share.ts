import { collectOutput } from '../../shell/job.js';
import { homePath, sh, type Script } from '../../shell/quote.js';
import { createMark, type Shell } from '../../shell/shell.js';
import { toBuffer, type Bytes } from '../../support/bytes.js';
import { addToGroup, type NonEmpty } from '../../support/lists.js';
import { splitIntoBatches } from '../../support/pace.js';
import { MOST_LISTED } from './output.js';

const PRINT_OWN = `own() { if [ -O "$1" ] && [ ! -h "$1" ]; then printf '%s\\0' "$1"; fi; }\n`;

/** Stands for the group of a setgid folder, where the login is not in that. */
export const INHERITED = 'inherited';

/** Stands for a group that a file has lost, so that the web server can read it only as anyone can. */
export const LOST = 'lost';

/** What a login writes in another user's tree is its own, so the group that they share has to be given it. */
export interface Handover {
  path: Bytes;
  group: string;
  /** Whether the group also gets the owner's rights. */
  opens: boolean;
}

/** How rsync is run in the destination's folder. */
export interface Receiving {
  wrap?: Wrap;
  /** Lets things be made with their final mode, where a chmod would cost a folder its setgid bit. */
  umask?: { ofFolder?: string; ofRsync: string };
}

/** `enter` may create the folder. */
export function enterWithUmask(enter: Script, { umask }: Receiving): Script {
  if (!umask) return enter;
  return sh`${umask.ofFolder ? sh`umask ${umask.ofFolder} &&` : []} ${enter} && umask ${umask.ofRsync}`;
}

/** Wraps the command that runs rsync in the destination's folder. Nothing runs after it. */
export type Wrap = (rsync: Script) => Script;

/** Hands paths in `folder` over in the shell of the rsync that writes them, which outlives this run and its connection. */
export async function writeAndHandOver<T>(
  shell: Shell,
  folder: string,
  handovers: readonly Handover[],
  write: (wrap?: Wrap) => Promise<T>,
): Promise<T> {
  if (handovers.length === 0) return write();
  const program = toBuffer(writeProgram(handovers));
  // The stdin of rsync is taken, and a command line is too short.
  const file = `/tmp/.${createMark()}`;
  const staging = shell.start(sh`umask 077; set -C; cat >${file} || rm -f ${file}`, {
    label: `sh: list the files to hand over in ${folder}`,
  });
  staging.stdin.end(program);
  const writing = collectOutput(staging).then(() => write((rsync) => followBy(rsync, file)));
  const [written] = await Promise.allSettled([writing]);

  // Again from here: that shell cannot report a failure, and some hosts give each command a /tmp of its own.
  const job = shell.start(sh`rm -f ${file}; cd ${homePath(folder)} 2>/dev/null || exit 0; exec sh -s`, {
    label: `sh: hand files in ${folder} to their group`,
    survivesInterrupt: true,
  });
  job.stdin.end(program);
  const result = await collectOutput(job);
  if (result.status === 0 || written.status === 'rejected') return writing;
  throw shell.explain(
    `Could not hand the new files to group ${[...new Set(handovers.map(({ group }) => group))].join(' or ')}`,
    result,
    `The web server may be unable to write them. Run chgrp and "chmod g+w" on them in ${folder}.`,
  );
}

function followBy(rsync: Script, file: string): Script {
  const handOver = sh`if [ -O ${file} ] && [ ! -h ${file} ]; then sh ${file}; rm -f ${file}; fi`;
  // It ends in a simple command, since a gateway may add rsync's arguments to the text.
  return sh`receive() { trap : HUP PIPE TERM; ${rsync}; status=$?; ${handOver} </dev/null >/dev/null 2>&1; exit $status; } && receive "$@"`;
}

function writeProgram(handovers: readonly Handover[]): Bytes {
  const kinds = new Map<string, NonEmpty<Handover>>();
  for (const one of handovers) addToGroup(kinds, `${one.group} ${one.opens}`, one);
  const steps = [...kinds.values()].flatMap((alike) => {
    const { group, opens } = alike[0];
    // Some disks refuse even a chgrp that changes nothing.
    const regroup = sh`find "$@" -prune ! -group ${group} -exec chgrp ${group} {} +`;
    // A folder would lose its setgid bit.
    const handOver =
      group === INHERITED || group === LOST
        ? sh`find "$@" -prune -type f -exec chmod ${group === LOST ? 'o+r' : 'g+u'} {} +`
        : sh`${regroup} && ${opens ? sh`chmod g+u "$@"` : sh`:`}`;
    const change = sh`[ $# = 0 ] || { ${handOver}; }`;
    return splitIntoBatches(alike, MOST_LISTED).map((batch) => {
      const calls = batch.map(({ path }) => sh`own ${`./${path}`};`);
      return sh`{ ${calls} } | xargs -0 sh -c ${change.source} sh || status=1`.source;
    });
  });
  return `${PRINT_OWN}status=0\n${steps.join('\n')}\nexit $status\n`;
}
