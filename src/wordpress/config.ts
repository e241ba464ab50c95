import { posix } from 'node:path';
import { Interpreter, TooComplex, type Host } from '../php/evaluate/interpreter.js';
import { toBoolean, toPhpString, Unknown, type Node, type Value } from '../php/evaluate/values.js';
import { decodeText } from '../support/text-file.js';
import { createBuiltins } from './config-builtins.js';

const MAX_FILES = 40;
// What the Docker image's file falls back on. No site runs with these, so its real values come from elsewhere.
const IMAGE_EXAMPLES = { DB_USER: 'example username', DB_PASSWORD: 'example password' };

/** How a site's files and environment are reached. */
export interface ConfigSource {
  readFiles(paths: readonly string[]): Promise<(Buffer | undefined)[]>;
  readVariables(): Promise<Record<string, string | undefined>>;
}

/** What a wp-config.php sets, as far as that can be known without running it. */
export class WpConfig {
  constructor(
    /** Undefined if the site has none. */
    readonly path?: string,
    private readonly values = new Map<string, Value>(),
    private readonly doubt?: Unknown,
    /** The text of each file that it has read, itself included. */
    private readonly files: ReadonlyMap<string, string> = new Map(),
  ) {}

  /** Bedrock's file only hands over to the project's config folder, beside the web root. */
  get isBedrock(): boolean {
    return this.path !== undefined && this.files.has(posix.join(this.path, '../../config/application.php'));
  }

  get constants(): string[] {
    return [...this.values.keys()].filter((name) => /^\w+$/.test(name));
  }

  /** The files that it takes its login or its salts from. */
  get secretFiles(): string[] {
    const secrets = ['DB_PASSWORD', 'AUTH_KEY'].flatMap((name) => this.text(name) || []);
    const holdsSecret = (text: string): boolean =>
      /define\s*\(\s*['"](?:DB_PASSWORD|AUTH_KEY)['"]\s*,\s*['"]/i.test(text) ||
      secrets.some(
        (secret) => text.trim() === secret || text.includes(`'${secret}'`) || text.includes(`"${secret}"`),
      );
    return [...this.files].flatMap(([path, text]) => (holdsSecret(text) ? [path] : []));
  }

  /** A constant, a `$variable` or an `ini name`. Undefined if it is not set. */
  find(name: string): Value | undefined {
    return this.values.has(name) ? this.values.get(name) : this.doubt;
  }

  /** Undefined if it is not set or not known. */
  text(name: string): string | undefined {
    const value = this.find(name);
    const text = value === undefined ? undefined : toPhpString(value);
    return typeof text === 'string' ? text : undefined;
  }

  isOn(name: string): boolean | undefined {
    const value = this.find(name);
    return value === undefined ? undefined : toBoolean(value);
  }

  /** Why `text` gives nothing. */
  explain(name: string): string {
    const value = this.find(name);
    if (!this.path) return 'no wp-config.php was found';
    return value instanceof Unknown
      ? `${name} in ${this.path} is unknown: ${value.reason}`
      : `${this.path} does not set ${name}`;
  }
}

class Wanted extends Error {
  constructor(readonly path?: string) {
    super();
  }
}

/** `root` is absolute. `chosen` is the movefile's `paths.wp_config`. */
export async function readWpConfig(source: ConfigSource, root: string, chosen?: string): Promise<WpConfig> {
  const near = (path: string): string => posix.join(root, path);
  const candidates = [
    ...(chosen ? [chosen, `${chosen}/wp-config.php`] : []),
    'wp-config.php',
    '../wp-config.php',
    'web/wp-config.php',
  ].map(near);
  const paths = [...candidates, near('../wp-settings.php')];
  const files = new Map(
    (await source.readFiles(paths)).map((content, index) => [paths[index]!, content && decodeText(content)]),
  );
  // WordPress takes the file one level up only if that folder is not another install.
  const isOthers = (path: string): boolean =>
    path === near('../wp-config.php') && files.get(near('../wp-settings.php')) !== undefined;
  const path = candidates.find((candidate) => files.get(candidate) !== undefined && !isOthers(candidate));
  if (!path) return new WpConfig();

  const parse = await createParser();
  let variables: Record<string, string | undefined> | undefined;
  let isInContainer = false;
  const used = new Map<string, string>();
  const readFile = (wanted: string): string | undefined => {
    const file = posix.normalize(wanted);
    if (!files.has(file)) throw new Wanted(file);
    const text = files.get(file);
    if (text !== undefined) used.set(file, text);
    return text;
  };
  const host: Host = {
    builtins: createBuiltins(readFile, () => isInContainer),
    judge: (file) =>
      file.endsWith('/wp-settings.php') ? 'stop' : file.includes('/vendor/') ? 'skip' : 'read',
    parse: (file) => parse(readFile(file), file),
    readVariable(name) {
      if (!variables) throw new Wanted();
      return variables[name];
    },
  };

  // The code is followed again from the top each time that it turns out to need something more.
  while (files.size < MAX_FILES) {
    const php = new Interpreter(host);
    try {
      php.define('ABSPATH', `${root.replace(/\/$/, '')}/`);
      php.include(path);
      const { values, doubt } = php.state;
      const hasExamples = Object.entries(IMAGE_EXAMPLES).some(([name, text]) => values.get(name) === text);
      if (isInContainer || !hasExamples) return new WpConfig(path, values, doubt, used);
      isInContainer = true;
    } catch (error) {
      if (error instanceof TooComplex) break;
      if (!(error instanceof Wanted)) throw error;
      if (error.path === undefined) variables = await source.readVariables();
      else
        files.set(
          error.path,
          await source.readFiles([error.path]).then(([content]) => content && decodeText(content)),
        );
    }
  }
  return new WpConfig(
    path,
    new Map(),
    new Unknown('the file is too long, too deeply nested or includes too many others'),
  );
}

async function createParser(): Promise<
  (code: string | undefined, path: string) => Node[] | Unknown | undefined
> {
  const { default: phpParser } = await import('php-parser');
  const engine = new phpParser.Engine({ lexer: { short_tags: true } });
  const trees = new Map<string, Node[] | Unknown>();
  const parse = (code: string, path: string): Node[] | Unknown => {
    try {
      return engine.parseCode(code, path).children as unknown as Node[];
    } catch (error) {
      // Its message quotes the code, which may be a password.
      const line = (error as { lineNumber?: number }).lineNumber;
      return new Unknown(`${path} is not valid PHP${line ? `, on line ${line}` : ''}`);
    }
  };
  return (code, path) =>
    code === undefined ? undefined : trees.set(path, trees.get(path) ?? parse(code, path)).get(path);
}
