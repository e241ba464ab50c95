import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import { parseDotenv } from '../movefile/variables.js';
import type { Builtin, Interpreter } from '../php/evaluate/interpreter.js';
import { settle, Unknown, Unset, withStrings, type Value } from '../php/evaluate/values.js';

const onStrings =
  (compute: (...texts: string[]) => Value): Builtin =>
  (values) =>
    withStrings(values, compute);

const BLANKS = ' \t\n\r\0\v';
const BEDROCK_WORDS = new Map<string, Value>(Object.entries({ true: true, false: false, null: null }));

/** The functions that wp-config files call: PHP's own, and those of Docker's image and of Bedrock. */
export function createBuiltins(
  readFile: (path: string) => string | undefined,
  isInContainer: () => boolean,
): Map<string, Builtin> {
  const exists = onStrings((path) => readFile(path) !== undefined);

  const loadDotenv: Builtin = (values, php) => {
    // Version 5's create() takes a repository object first.
    const [folder, names = '.env'] = values[0] instanceof Unknown ? values.slice(1) : values;
    const files = names instanceof Map ? [...names.values()] : [names];
    for (const name of files) {
      withStrings([folder ?? new Unknown(''), name], (directory, file) => {
        const parsed = parseDotenv(readFile(posix.join(directory, file)) ?? '', (other) =>
          asText(php.readVariable(other)),
        );
        for (const [key, value] of Object.entries(parsed)) php.state.values.set(`dotenv ${key}`, value);
        return null;
      });
    }
    return new Unknown('it is an object');
  };

  const getenvDocker: Builtin = ([name = null, fallback = null], php) =>
    withStrings([name], (key) => {
      const file = php.readVariable(`${key}_FILE`);
      const unset = isInContainer() ? new Unknown(`${key} is set only in the container`) : fallback;
      if (!file) return php.readVariable(key) ?? unset;
      return withStrings(
        [file],
        (path) => readFile(path)?.replace(/[\r\n]+$/, '') ?? new Unknown(`${path} cannot be read`),
      );
    });

  return new Map<string, Builtin>(
    Object.entries({
      define: (values, php) => keep(values, php, (name, value) => php.define(name, value)),
      defined: ([name = null], php) => withStrings([name], (key) => isDefined(key, php)),
      constant: ([name = null], php) =>
        withStrings([name], (key) => php.read(key, new Unknown(`${key} is not defined`))),
      ini_set: (values, php) =>
        keep(values, php, (name, value) => php.state.values.set(`ini ${name}`, value)),
      getenv: ([name = null], php) =>
        withStrings([name], (key) => php.readVariable(key) ?? new Unset(key, false)),
      putenv: (values, php) =>
        withStrings(values, (text) =>
          keep(text.split(/=(.*)/s), php, (name, value) => php.state.values.set(`env ${name}`, value)),
        ),
      getenv_docker: getenvDocker,
      env: readBedrockVariable,
      'config::define': (values, php) =>
        keep(values, php, (name, value) => php.state.values.set(`config ${name}`, value)),
      'config::get': ([name = null], php) =>
        withStrings([name], (key) => php.read(`config ${key}`, new Unknown(`${key} is not defined`))),
      'config::apply': applyBedrockConfig,
      ...Object.fromEntries(
        ['create', 'createimmutable', 'createunsafeimmutable', 'createmutable', 'createunsafemutable'].map(
          (name) => [`dotenv::${name}`, loadDotenv],
        ),
      ),
      'new dotenv': loadDotenv,
      file_exists: exists,
      is_file: exists,
      is_readable: exists,
      file_get_contents: onStrings((path) => readFile(path) ?? new Unknown(`${path} cannot be read`)),
      function_exists: () => false,
      dirname: onStrings((path, levels = '1') =>
        Array.from({ length: Math.min(Number(levels), 64) }).reduce<string>(
          (folder) => posix.dirname(folder),
          path,
        ),
      ),
      basename: onStrings((path) => posix.basename(path)),
      realpath: onStrings((path) => posix.resolve('/', path)),
      strtolower: onStrings((text) => text.toLowerCase()),
      strtoupper: onStrings((text) => text.toUpperCase()),
      trim: onStrings((text, characters) => trimEnd(trimStart(text, characters), characters)),
      ltrim: onStrings(trimStart),
      rtrim: onStrings(trimEnd),
      str_replace: onStrings((from, to, text) => (from ? text.split(from).join(to) : text)),
      substr: onStrings(cutText),
      urldecode: onStrings((text) => unescape(text.replaceAll('+', ' '))),
      rawurldecode: onStrings((text) => unescape(text)),
      base64_decode: onStrings((text) => Buffer.from(text, 'base64').toString()),
      sprintf: onStrings((format, ...texts) =>
        /%[^sd]/.test(format)
          ? new Unknown('its format is not followed')
          : format.replace(/%[sd]/g, () => texts.shift() ?? ''),
      ),
      parse_url: onStrings(parseUrl),
    } satisfies Record<string, Builtin>),
  );
}

const asText = (value: Value | undefined): string | undefined =>
  typeof value === 'string' ? value : undefined;

function keep(
  [name = null, value = null]: Value[],
  php: Interpreter,
  store: (name: string, value: Value) => unknown,
): Value {
  if (name instanceof Unknown) php.state.doubt = name;
  return withStrings([name], (key) => (store(key, value), true));
}

function isDefined(name: string, php: Interpreter): Value {
  return php.state.values.has(name) || (php.state.doubt ?? false);
}

function readBedrockVariable([name = null, fallback]: Value[], php: Interpreter): Value {
  return withStrings([name], (key) => {
    const value = php.readVariable(key);
    if (value === undefined) return fallback === undefined ? new Unset(key, null) : fallback;
    const meaning = typeof value === 'string' ? BEDROCK_WORDS.get(value.toLowerCase()) : undefined;
    return meaning === undefined ? settle(value) : meaning;
  });
}

function applyBedrockConfig(_: Value[], php: Interpreter): Value {
  for (const [name, value] of [...php.state.values])
    if (name.startsWith('config ')) php.define(name.slice('config '.length), value);
  return null;
}

function trimStart(text: string, characters = BLANKS): string {
  let start = 0;
  while (start < text.length && characters.includes(text.charAt(start))) start++;
  return text.slice(start);
}

function trimEnd(text: string, characters = BLANKS): string {
  let end = text.length;
  while (end > 0 && characters.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}

function cutText(text: string, start: string, length = ''): Value {
  const rest = Buffer.from(text).subarray(Number(start));
  return (length === '' ? rest : rest.subarray(0, Number(length))).toString();
}

/** Not by `URL`, which would percent-encode parts of a password that PHP leaves alone. */
function parseUrl(text: string, part?: string): Value {
  const parts =
    /^(?<scheme>[a-z][\w+.-]*):\/\/(?:(?<user>[^:/?#]*)(?::(?<pass>[^/?#]*))?@)?(?<host>\[[^\]]*\]|[^:/?#@]+)(?::(?<port>\d+))?(?<path>\/[^?#]*)?(?:\?(?<query>[^#]*))?(?:#.*)?$/i.exec(
      text,
    )?.groups;
  if (part !== undefined || !parts) return new Unknown('the URL cannot be taken apart');
  return new Map(Object.entries(parts).filter(([, value]) => value !== undefined));
}
