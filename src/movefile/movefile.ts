import { dirname } from 'node:path';
import type { ZodType } from 'zod';
import { dropLogin } from '../rewrite/address.js';
import { UsageError } from '../support/errors.js';
import { resolveLocalPath } from '../support/paths.js';
import { Secret } from '../support/secret.js';
import type { Action } from './components.js';
import { applyExtends } from './extends.js';
import { describeProblem, MovefileError, readTogether, type Problem } from './problem.js';
import { listRemoteNames } from './remotes.js';
import {
  environmentSchema,
  forbidSchema,
  globalSchema,
  mergeSchema,
  type EnvironmentSettings,
  type GlobalSettings,
} from './schema.js';
import { renderTemplate } from './template/render.js';
import { findEntry, keepKeys, readTree, walk, type Entry, type Mapping } from './tree.js';
import { findUnknownKeys } from './unknown-keys.js';
import { validate } from './validate.js';
import { loadVariables, type Variables } from './variables.js';

export const LOCAL = 'local';

export interface Environment extends EnvironmentSettings {
  name: string;
  /** The movefile's. */
  folder: string;
  /** Those that its templates saw. */
  variables: Variables;
  needs: Needs;
  /** Other folders by which its database may name the site's own. */
  otherRoots?: string[];
}

/** What a run uses of an environment. A mistake in the rest does not stop it. */
export interface Needs {
  files?: boolean;
  database?: boolean;
  address?: boolean;
  hooks?: Action | 'rollback';
}

/** A movefile, rendered with the variables of one environment. Blocks are checked when they are asked for. */
export class Movefile {
  readonly folder: string;
  readonly variables: Variables;
  /** Unset variables and unknown keys that were passed over in the blocks read so far. */
  readonly warnings = new Set<string>();
  private readonly tree: Mapping;

  constructor(
    readonly path: string,
    environment?: string,
    realVariables: Variables = process.env,
  ) {
    this.folder = dirname(path);
    this.variables = loadVariables(this.folder, realVariables, environment);
    this.tree = readTree(renderTemplate(path, this.variables), path);
  }

  get remoteNames(): string[] {
    return listRemoteNames(this.tree);
  }

  /** Every password in the file, whether or not the run uses it. */
  get secrets(): Secret[] {
    return [...walk({ value: this.tree, line: 1, size: 1 }, [])].flatMap(([{ value }, path]) =>
      typeof value === 'string' ? findSecrets(path.at(-1), value).map((text) => new Secret(text)) : [],
    );
  }

  readGlobal(): GlobalSettings {
    for (const problem of this.findMisspeltGlobals()) this.warnings.add(describeProblem(this.path, problem));
    return this.check(
      globalSchema,
      'global',
      keepKeys(this.findBlock('global'), Object.keys(globalSchema.unwrap().shape)),
    );
  }

  readEnvironment(name: string, needs: Needs): Environment {
    const whole = this.findEnvironment(name);
    const entry = keepKeys(whole, listNeededKeys(name === LOCAL, whole, needs));
    const hooks = findEntry(whole, 'hooks');
    if (hooks && needs.hooks) (entry.value as Mapping).set('hooks', keepKeys(hooks, ['<<', needs.hooks]));

    const requireLogin = (): void => {
      const isGiven = (key: string): boolean => {
        const { value, problem } = findEntry(whole, key) ?? {};
        return Boolean(value ?? problem);
      };
      if (name !== LOCAL && !whole.problem && !['ssh', 'ftp', '<<'].some(isGiven))
        throw this.reportMissing(name, 'ssh', 'an ssh block with the host to log in to');
    };
    const [settings] = readTogether(() => this.check(environmentSchema, name, entry), requireLogin);
    this.noteUnknownKeys(name);
    return { name, folder: this.folder, variables: this.variables, needs, ...settings };
  }

  /** One error names all that either lacks. */
  readWithLocal(remote: string, needs: Needs): [local: Environment, remote: Environment] {
    return readTogether(
      () => this.readEnvironment(LOCAL, needs),
      () => this.readEnvironment(remote, needs),
    );
  }

  /** Anything may be parked under `global`, so only near misses count there. */
  private findMisspeltGlobals(): Problem[] {
    return findUnknownKeys(this.findBlock('global'), 'global', globalSchema).filter(({ message }) =>
      message.includes('Did you mean'),
    );
  }

  noteUnknownKeys(name: string): void {
    for (const problem of this.findUnknownKeys(name)) this.warnings.add(describeProblem(this.path, problem));
  }

  private findUnknownKeys(name: string): Problem[] {
    const misplaced = [...this.tree].filter(
      ([key, { anchor }]) => !anchor && ['exclude', 'hooks'].includes(key),
    );
    return [
      ...findUnknownKeys(this.findBlock(name), name),
      ...misplaced.map(([key, { line }]) => ({
        line,
        key,
        message: 'is ignored at the top level. It belongs under a remote.',
      })),
    ];
  }

  /** The vhost to show, without a login. Empty if there is none, or it cannot be read. */
  findVhost(name: string): string {
    const { value, problem } = findEntry(this.findBlock(name), 'vhost') ?? {};
    return typeof value === 'string' && !problem ? dropLogin(value) : '';
  }

  readVhost(name: string): string | undefined {
    return this.readKeys(name, environmentSchema.pick({ vhost: true })).vhost;
  }

  /** Checks just those keys of an environment that `schema` has. */
  readKeys<T>(name: string, schema: ZodType<T> & { shape: object }, more: string[] = []): T {
    return this.check(
      schema,
      name,
      keepKeys(this.findEnvironment(name), [...Object.keys(schema.shape), ...more]),
    );
  }

  /** Checks a top-level block that is no environment. */
  readBlock<T>(name: string, schema: ZodType<T>): T {
    return this.check(schema, name, this.findBlock(name));
  }

  hasEnvironment(name: string): boolean {
    return name === LOCAL ? this.tree.has(name) : this.remoteNames.includes(name);
  }

  checkExists(name: string): void {
    this.findEnvironment(name);
  }

  /** `merge.ignore` may stand at the top level, under `global`, or under either site. */
  readMergeIgnores(name: string): Record<'tables' | 'options' | 'meta', string[]> {
    const own = ['global', LOCAL, name].map(
      (block) => [`${block}.merge`, findEntry(this.findBlock(block), 'merge')] as const,
    );
    const all = [['merge', this.tree.get('merge')] as const, ...own].flatMap(([key, entry]) =>
      entry ? [this.check(mergeSchema, key, entry).ignore] : [],
    );
    return {
      tables: all.flatMap(({ tables }) => tables),
      options: all.flatMap(({ options }) => options),
      meta: all.flatMap(({ meta, meta_keys: more }) => [...meta, ...more]),
    };
  }

  /** A plain value as it stands, unchecked. Empty if there is none. */
  peek(name: string, ...keys: string[]): string {
    const { value } =
      keys.reduce<Entry | undefined>((entry, key) => entry && findEntry(entry, key), this.findBlock(name)) ??
      {};
    return typeof value === 'string' ? value : '';
  }

  /** The local site's folder, if the movefile gives one that can be read. */
  findLocalRoot(): string | undefined {
    const entry = findEntry(this.findBlock(LOCAL), 'wordpress_path');
    return typeof entry?.value === 'string' && entry.value
      ? resolveLocalPath(this.folder, entry.value)
      : undefined;
  }

  /** Says why an environment may be absent: a top-level key that a tag failed to give. */
  checkNames(): void {
    if (this.tree.has('')) this.check(forbidSchema, '', this.findBlock(''));
  }

  private check<T>(schema: ZodType<T>, name: string, entry: Entry): T {
    const { settings, warnings } = validate(schema, name, entry, this.path);
    for (const warning of warnings)
      this.warnings.add(`${describeProblem(this.path, warning)} Going on without it.`);
    return settings;
  }

  private findBlock(name: string): Entry {
    const entry = this.tree.get(name);
    return entry ? applyExtends(name, entry, this.tree) : { value: null, line: 1, size: 1 };
  }

  private findEnvironment(name: string): Entry {
    if (this.hasEnvironment(name)) return this.findBlock(name);
    this.checkNames();
    const hint =
      name === LOCAL
        ? 'Add a "local:" block for the site on this machine.'
        : `Its remotes are: ${this.remoteNames.join(', ') || 'none'}.`;
    throw new UsageError(`${this.path} has no environment "${name}".`, { hint });
  }

  private reportMissing(name: string, key: string, what: string): MovefileError {
    const { line } = findEntry(this.findBlock(name), key) ?? this.findBlock(name);
    return new MovefileError(this.path, [
      { line, key: `${name}.${key}`, message: 'is missing.', hint: `Add ${what}.` },
    ]);
  }
}

function listNeededKeys(isLocal: boolean, block: Entry, needs: Needs): string[] {
  const ftp = findEntry(block, 'ftp');
  const keys = ['<<', '', 'wordpress_path', 'paths', 'backup_dir', 'verify'];
  if (!isLocal) keys.push(ftp?.value ? 'ftp' : 'ssh');
  if (findEntry(block, 'verify')?.value) keys.push('vhost');
  if (needs.files && !isLocal) keys.push('exclude');
  if (needs.database) keys.push('database', 'preserve_options', 'flush_cache', 'safe_copy');
  // The bridge is called through the site.
  if (needs.database && ftp) keys.push('vhost');
  if (needs.address) keys.push('vhost', 'vhost_aliases', 'replacements', 'wordpress_absolute_path');
  return keys;
}

function findSecrets(key: string | undefined, value: string): string[] {
  const inAddress = key === 'vhost' ? /\/\/[^/:]*:([^/]+)@/.exec(value)?.[1] : undefined;
  return key === 'password' && value ? [value] : inAddress ? [inAddress] : [];
}
