import type { Exit } from '../../shell/job.js';
import { homePath, quoteWords, sh, type Script } from '../../shell/quote.js';
import { createMark } from '../../shell/shell.js';
import type { ClientOptions } from './options.js';
import type { DumpRequest } from '../connection.js';

export const PROGRAM_NOT_FOUND = 127;

/** A script that runs a client program, and what --verbose shows of it. */
export interface ClientScript {
  script: Script;
  label: string;
}

// --binary-mode turns off the client's own commands, such as `\!` and `source`, so a dump cannot run one.
const CLIENT_FLAGS = [
  '--batch',
  '--skip-column-names',
  '--unbuffered',
  '--quick',
  '--binary-mode',
  '--loose-skip-binary-as-hex',
  '--local-infile=0',
  '--skip-force',
  '--skip-reconnect',
  '--comments',
  '--default-character-set=utf8mb4',
  '--max-allowed-packet=1G',
];

// Settings of an option file that would change the output that we read, or what a statement may do.
const INTERACTIVE_SETTINGS =
  '^[[:space:]]*(verbose|table|html|xml|vertical|raw|force|safe.updates|i.am.a.dummy|show.warnings|tee|database|init.command)([[:space:]=]|$)';

const ORACLE_DUMP_FLAGS = ['--loose-column-statistics=0', '--loose-set-gtid-purged=OFF'];

export function buildClientScript(options: ClientOptions, database: string): ClientScript {
  const words = [...options.connecting, ...options.client, ...CLIENT_FLAGS, `--database=${database}`];
  return {
    script: sh`${findProgram('mariadb', 'mysql', options.folder)}
${withPassword(options, sh`${words}`)}`,
    label: quoteWords(['mysql', ...words]),
  };
}

export function buildDumpScript(
  options: ClientOptions,
  database: string,
  { needsLock, leaveOut, isForDiffing, skipsTriggers }: DumpRequest,
): ClientScript {
  const words = [
    ...options.connecting,
    needsLock ? '--lock-tables' : '--single-transaction',
    '--default-character-set=utf8mb4',
    '--quick',
    '--no-tablespaces',
    // Whatever an option file says, since a dump without them would drop the destination's.
    skipsTriggers ? '--skip-triggers' : '--triggers',
    ...leaveOut.map((table) => `--ignore-table=${database}.${table}`),
    ...options.dump,
    ...(isForDiffing ? ['--order-by-primary', '--hex-blob'] : []),
    // The last comment of a dump is the proof that it is whole.
    '--comments',
    '--max-allowed-packet=1G',
    '--',
    database,
  ];
  const script = sh`${findProgram('mariadb-dump', 'mysqldump', options.folder)}
case $("$program" --no-defaults --version 2>/dev/null) in *MariaDB*) set -- ;; *) set -- ${ORACLE_DUMP_FLAGS} ;; esac
${withPassword(options, sh`"$@" ${words}`)}`;
  return { script, label: quoteWords(['mysqldump', ...words]) };
}

export const buildVersionScript = ({ folder }: ClientOptions): Script =>
  sh`${findProgram('mariadb', 'mysql', folder)}; "$program" --no-defaults --version`;

/** Pipes a client's output through `filter`. sh has no pipefail, so the client's own status travels on stderr. */
export function pipeWithStatus(
  script: Script,
  filter: Script | undefined,
): { whole: Script; findExit: (exit: Exit) => Exit } {
  const mark = createMark();
  const findExit = (exit: Exit): Exit => {
    const [line = '', status] = new RegExp(`${mark} (\\d+)\n`).exec(exit.stderr) ?? [];
    return {
      ...exit,
      status: exit.status === 0 ? Number(status ?? 1) : exit.status,
      stderr: exit.stderr.replace(line, ''),
    };
  };
  const whole = sh`{ (${script}
); echo ${mark} $? >&2; }${filter ? sh` | ${filter}` : sh``}`;
  return { whole, findExit };
}

function findProgram(preferred: string, other: string, folder: string | undefined): Script {
  const locate = (name: string): Script | string => (folder ? homePath(`${folder}/${name}`) : name);
  const complaint = `Neither ${preferred} nor ${other} is ${folder ? `in ${folder}` : 'on the PATH'}.`;
  return sh`program=$(command -v ${locate(preferred)} || command -v ${locate(other)}) || { echo ${complaint} >&2; exit ${PROGRAM_NOT_FOUND}; }`;
}

/**
 * The password goes in an option file that is read from a pipe, so it is in no argument list and on no disk.
 * ~/.my.cnf would be read after that file and win, so its lines are copied to the top and HOME is pointed elsewhere.
 */
function withPassword({ password, includes }: ClientOptions, words: Script): Script {
  const value = password?.reveal().replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
  const loginFile = password ? sh`` : sh`MYSQL_TEST_LOGIN_FILE="$HOME/.mylogin.cnf"`;
  return sh`settings=$(grep -Ehsv ${INTERACTIVE_SETTINGS} "$HOME/.my.cnf" ${includes.map(homePath)})
settings=$settings${value === undefined ? '' : `\n[client]\npassword="${value}"`}
if [ -e /dev/fd/0 ]; then file=/dev/fd/3; else file=$(mktemp) && trap 'rm -f "$file"' EXIT && cat >"$file" <<END || exit
$settings
END
fi
${loginFile} HOME=/nonexistent "$program" --defaults-extra-file="$file" ${words} 3<<END
$settings
END
`;
}
