import { AS_FILE_NAME, homePath, sh, type Script } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import { readLines, toText } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { SiteBusy, type LockRequest, type SiteLock } from '../files.js';
import {
  HEARTBEAT_MILLISECONDS,
  isLiving,
  LOCK_FOLDER,
  LOCK_IGNORE,
  LOCK_NOTE,
  MAX_NOTE_BYTES,
  readNote,
  SILENCE_MILLISECONDS,
  writeNote,
} from '../lock-note.js';

const PERL_FLOCK = 'open(F, "<&=9") or exit 2; flock(F, 6) or exit($!{EWOULDBLOCK} ? 1 : 2)';

/**
 * The lock is the kernel's, on the site's folder, held by a process there that lives as long as we speak to it.
 * On a remote it also makes the folder that runs over FTP lock with.
 */
export async function lockThroughShell(shell: Shell, root: string, request: LockRequest): Promise<SiteLock> {
  const job = shell.start(buildHolder(root, request, shell.remote !== undefined), {
    label: `sh: lock ${root}`,
    survivesInterrupt: true,
  });
  const replies = readLines(job.stdout);
  const listen = async (purpose: string): Promise<string> => {
    const reply = await replies.next();
    if (reply.done) throw shell.explain(`Could not ${purpose}`, await job.exit);
    return toText(reply.value);
  };
  const beat = (): boolean => job.stdin.write(`beat ${writeNote(request.holder)}\n`);
  const heartbeat = setInterval(beat, HEARTBEAT_MILLISECONDS).unref();
  let hasEnded = false;
  void job.exit.then(() => (hasEnded = true));
  const release = async (): Promise<void> => {
    clearInterval(heartbeat);
    job.stdin.end();
    await replies.next();
  };

  const take = async (): Promise<string[]> => {
    const [state = '', ...details] = (await listen('lock the site')).split(' ');
    const other = state === 'found' ? readNote(details.join(' ')) : undefined;
    if (state === 'busy' || (other && isLiving(other))) {
      await release();
      throw new SiteBusy(shell.site, other?.holder ?? details.join(' '));
    }
    if (state !== 'found') return [state, ...details];
    job.stdin.write('dead\n');
    return (await listen('lock the site')).split(' ');
  };

  const [state, ...details] = await take();
  if (details.includes('created'))
    request.onWarning(
      `${shell.site} has no folder ${root}, so it is created. If that is a surprise, check wordpress_path.`,
    );
  if (state === 'unable')
    request.onWarning(
      `The folder of ${shell.site} cannot be locked, so nothing keeps another run from writing its files.`,
    );
  return {
    release,
    assertHeld: () =>
      hasEnded
        ? Promise.reject(
            new Failure('The connection that held the lock on the site was lost.', {
              site: shell.site,
              hint: 'Run again.',
            }),
          )
        : Promise.resolve(),
    async setMaintenance(isOn) {
      job.stdin.write(isOn ? 'on\n' : 'off\n');
      await listen(`${isOn ? 'show' : 'lift'} the maintenance page`);
    },
  };
}

function buildHolder(root: string, { holder, createsRoot }: LockRequest, isRemote: boolean): Script {
  // A connection can die without the server's knowing, so on a remote a timer ends the holder after a silence.
  const restartTimer = isRemote
    ? sh`[ -z "$timer" ] || kill $timer; (trap 'kill $!; exit' TERM; sleep ${SILENCE_MILLISECONDS / 1000} & wait $! && kill $$) </dev/null >/dev/null 2>&1 9<&- & timer=$!`
    : sh`:`;
  return sh`created= note= timer= maintains= claimed= state=absent
claim() { (umask 002; mkdir -p ${LOCK_FOLDER} && echo '*' >${LOCK_IGNORE} && printf %s "$1" >${LOCK_NOTE}) 2>/dev/null && claimed=$1; }
is_taken() { [ -e ${LOCK_NOTE} ] && [ "$(cat ${LOCK_NOTE})" != "$claimed" ]; }
finish() {
  [ -z "$maintains" ] || rm -f .maintenance
  [ -z "$claimed" ] || is_taken || rm -rf ${LOCK_FOLDER}
  [ -z "$note" ] || rm -f "$note"
  [ -z "$timer" ] || kill $timer
  [ -z "$created" ] || rmdir "$(pwd -P)" 2>/dev/null
}
trap finish EXIT; trap 'exit 1' HUP INT TERM PIPE
take() { if command -v flock >/dev/null; then flock -n 9; else perl -e ${PERL_FLOCK}; fi 2>/dev/null; }
${createsRoot ? sh`[ -d ${homePath(root)} ] || { mkdir -p ${homePath(root)} && created=created; } || exit` : sh`:`}
if cd ${homePath(root)} 2>/dev/null && [ -r . ]; then
  exec 9<.
  notes=/tmp/wordmove-lock-$(pwd -P | if command -v cksum >/dev/null; then cksum | tr ' ' -; else ${AS_FILE_NAME}; fi)
  for wait in 1 1 0; do take; status=$?; [ $status = 1 ] || break; sleep $wait; done
  if [ $status = 1 ]; then created=; echo "busy $(readlink "$(ls -dt "$notes".* | head -n 1)")"; exit; fi 2>/dev/null
  if [ $status = 0 ]; then state=held; else state=unable; fi
  note=$notes.$(id -u); rm -f "$note"; ln -s ${holder} "$note" 2>/dev/null
  ${isRemote ? claimFolder(holder) : sh`:`}
  if grep -qs wordmove .maintenance; then rm -f .maintenance; fi
fi
echo $state $created
while ${restartTimer}; read -r order news; do
  case $order in
    beat) [ -z "$claimed" ] || { ! is_taken || exit 1; claim "$news"; } ;;
    on) [ $state = absent ] || [ -e .maintenance ] || maintains=yes ;;
    off) [ -z "$maintains" ] || rm -f .maintenance || exit; maintains= ;;
  esac
  # WordPress ignores the file after ten minutes, so each beat renews it.
  [ -z "$maintains" ] || echo "<?php \$upgrading = $(date +%s); // wordmove" >.maintenance || exit
  [ "$order" = beat ] || echo done
done`;
}

/** Whether the maker of a folder that is there still lives is for us to say, since its note has a laptop's time. */
function claimFolder(holder: string): Script {
  return sh`if ! (umask 002; mkdir ${LOCK_FOLDER}) 2>/dev/null && [ -d ${LOCK_FOLDER} ]; then
    [ -s ${LOCK_NOTE} ] || sleep 2
    printf 'found %s\n' "$(head -c ${MAX_NOTE_BYTES} ${LOCK_NOTE} 2>/dev/null | head -n 1)"
    while read -r verdict _ || exit; [ "$verdict" != dead ]; do :; done
    rm -f ${LOCK_NOTE} ${LOCK_IGNORE} 2>/dev/null
  fi
  if claim ${writeNote(holder)}; then state=held; else rm -rf ${LOCK_FOLDER} 2>/dev/null; fi`;
}
