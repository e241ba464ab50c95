import { homePath, Script, sh } from '../../shell/quote.js';
import type { NonEmpty } from '../../support/lists.js';

/** Holds the backups where `backup_dir` is inside the site. No mirror copies or deletes it. */
export const FOLDER_IN_SITE = '.wordmove-backups';

/** Sets `$place` to the folder for a site's backups, which it creates, and `$root` to the site's. */
export function enterPlace(roots: Readonly<NonEmpty<string>>, backupDir: string | undefined): Script {
  return sh`umask 077; root=$(cd ${homePath(roots[0])} && pwd -P) || exit
inside() {
  above=$1; until [ -d "$above" ]; do above=$(dirname "$above"); done
  for top in ${roots.map(homePath)}; do
    top=$(cd "$top" 2>/dev/null && pwd -P) && case $(cd "$above" && pwd -P)/ in "$top"/*) return 0 ;; esac
  done; false
}
${backupDir ? enterChosenPlace(backupDir) : enterUsualPlace()}`;
}

/** Runs `body` with `$place` set to each folder that may hold backups. */
export const forEachPlace = (backupDir: string | undefined, body: Script): Script =>
  sh`for place in ${listPlaces(backupDir)}; do ${isOurs(backupDir)} || continue
${body}
done`;

function listPlaces(backupDir?: string): Script {
  if (backupDir) return sh`${homePath(backupDir)} ${homePath(`${backupDir}/${FOLDER_IN_SITE}`)}`;
  return sh`"${new Script('${XDG_STATE_HOME:-$HOME/.local/state}')}/wordmove/backups" "/var/tmp/wordmove-backups-$(id -u)"`;
}

/** Anyone can create a folder in /var/tmp. One that the movefile names may be a team's. */
const isOurs = (backupDir?: string): Script => (backupDir ? sh`:` : sh`[ -O "$place" ] && [ ! -h "$place" ]`);

function enterUsualPlace(): Script {
  return sh`for place in ${listPlaces()} ''; do
  [ -n "$place" ] || { echo 'No folder outside the site can be written.' >&2; exit 1; }
  ! inside "$place" && mkdir -p "$place" 2>/dev/null && ${isOurs()} && [ -w "$place" ] && break
done`;
}

function enterChosenPlace(backupDir: string): Script {
  return sh`place=${homePath(backupDir)}; mkdir -p "$place" || exit
if inside "$place"; then
  place=$place/${FOLDER_IN_SITE}; mkdir -p "$place" && echo 'Require all denied' >"$place/.htaccess" || exit
fi`;
}
