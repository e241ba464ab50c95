import { UsageError } from '../../support/errors.js';
import { Secret } from '../../support/secret.js';
import { askFor } from '../../ui/ask.js';
import type { Controls } from '../../ui/reporter.js';

const HINT = 'Write it like --database root@127.0.0.1:3306/shop, with the password in WORDMOVE_DB_PASSWORD.';

/** The local database. `host` is as WordPress takes it in DB_HOST. */
export interface Login {
  user: string;
  host: string;
  name: string;
  password: Secret;
}

type Part = 'user' | 'host' | 'name';

const PARTS: Record<Part, { question: string; pattern: RegExp; form: string }> = {
  host: {
    question: 'The local database server, as host[:port] or host:/socket',
    pattern:
      /^(?:\w[\w.-]*|\[[\da-f:]+\])(?::(?:[1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5]|\/.+))?$/i,
    form: 'a host, with a port from 1 to 65535 or a socket',
  },
  user: { question: 'Its user', pattern: /^[^:\s]+$/, form: 'a name, with no password after it' },
  name: {
    question: 'The database for the copy',
    pattern: /^[\p{L}\d_$][\p{L}\d_$-]{0,63}$/u,
    form: 'up to 64 letters, digits, dashes and underscores',
  },
};

/** Reads [USER@]HOST[:PORT][/NAME], or the same with a socket's path in place of the port. */
export function parseLogin(text = ''): Partial<Login> {
  const [, user, host, name] = /^(?:(.*)@)?([^/]*(?<=:)\/.*(?=\/)|[^/]*)(?:\/(.*))?$/s.exec(text) ?? [];
  const check = (part: Part, value?: string): string | undefined =>
    value ? readPart(part, value) : undefined;
  return { user: check('user', user), host: check('host', host), name: check('name', name) };
}

export const formatLogin = ({ user, host, name }: Login): string => `${user}@${host}/${name}`;

/** Without a terminal, says all that is lacking. */
export function requireWhole(given: Partial<Login>): void {
  const lacking = (['user', 'host', 'name'] as const).filter((part) => !given[part]);
  if (lacking.length > 0)
    throw new UsageError(
      `--database has to give the ${lacking.join(', ').replace(/, (?=\w+$)/, ' and ')} of the local database.`,
      {
        hint: HINT,
      },
    );
}

/** Asks for what `given` lacks, and offers what `usual` has. */
export async function completeLogin(
  given: Partial<Login>,
  usual: Record<Part, string>,
  controls: Controls,
): Promise<Login> {
  const { reporter, signal } = controls;
  const find = async (part: Part): Promise<string> =>
    given[part] ?? askFor(PARTS[part].question, usual[part], (answer) => readPart(part, answer), controls);
  const [host, user] = [await find('host'), await find('user')];
  const password =
    given.password ??
    new Secret(
      reporter.canAsk ? await reporter.askHidden(`The password of ${user}, or nothing:`, signal) : '',
    );
  if (password.reveal()) reporter.addSecrets([password]);
  return { host, user, password, name: await find('name') };
}

function readPart(part: Part, value: string): string {
  const { pattern, form } = PARTS[part];
  // It is not quoted, since it may hold a password.
  if (!pattern.test(value))
    throw new UsageError(`The ${part} of the local database must be ${form}.`, { hint: HINT });
  // For "localhost", PHP ignores the port and takes its own socket, which may be another server's.
  return part === 'host' ? value.replace(/^localhost(?=:\d)/i, '127.0.0.1') : value;
}
