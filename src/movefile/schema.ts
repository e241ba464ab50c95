import { split } from 'shlex';
import * as z from 'zod';
import { parseAddress } from '../rewrite/address.js';
import { Secret } from '../support/secret.js';
import { COMPONENT_SPELLINGS, EVERY_COMPONENT } from './components.js';
import { completeSafeCopy, MASK_KINDS, OMISSIONS } from './safe-copy.js';

const text = z.string('must be text.');
const required = z.string({ error: ({ input }) => (input === undefined ? 'is missing.' : 'must be text.') });
const filled = required.trim().min(1, 'is empty.');

/** An empty value means the same as none, as an unset variable gives one. */
function optional<T extends z.ZodType>(schema: T): z.ZodPreprocess<z.ZodOptional<T>> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema.optional());
}

function block<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  return z.object(shape, `must be a block of keys, such as "${Object.keys(shape)[0]}:", indented below it.`);
}

function listOf<T extends z.ZodType>(item: T): z.ZodPreprocess<z.ZodArray<T>> {
  // An alias to a list may stand as an item, and an item may be commented out to nothing.
  const flatten = (value: unknown): unknown[] => [value].flat(8).filter((entry) => entry !== undefined);
  return z.preprocess(flatten, z.array(item));
}

const flag = z.stringbool({
  truthy: ['true', 'yes', 'on'],
  falsy: ['false', 'no', 'off'],
  error: 'must be true or false.',
});

const port = text
  .trim()
  .refine(
    (value) => /^\d{1,5}$/.test(value) && Number(value) > 0 && Number(value) < 65_536,
    'must be a number from 1 to 65535.',
  )
  .transform(Number);

const password = optional(text.transform((value) => new Secret(value)));

const shellWords = text.default('').transform((value, context) => {
  try {
    return split(value);
  } catch {
    context.addIssue('has a quote that is never closed, or ends in a backslash.');
    return [];
  }
});

const path = filled.refine((value) => !/[\0\n]/.test(value), 'cannot hold a line break.');
const loginName = filled.regex(/^[^\s'"`$;&|<>(){}-][^\s'"`$;&|<>(){}]*$/, 'is not a usable name.');
const address = filled.refine(
  (value) => parseAddress(value) !== undefined,
  'must be an address such as https://example.com.',
);

const login = {
  host: loginName,
  user: optional(loginName),
  username: optional(loginName),
  password,
  port: optional(port),
  keys: listOf(text),
};

const database = block({
  name: optional(filled),
  user: optional(text),
  username: optional(text),
  password,
  host: optional(text.trim()),
  port: optional(port),
  socket: optional(path),
  charset: z.unknown().optional(),
  prefix: optional(text.regex(/^\w+$/, 'can only hold letters, digits and underscores.')),
  tables: listOf(filled),
  exclude_tables: listOf(filled),
  no_triggers: optional(flag),
  bin_dir: optional(path),
  exec: z.union([z.array(text), shellWords]).default([]),
  mysqldump_options: shellWords,
  mysql_options: shellWords,
});

const hook = block({
  command: filled,
  where: z.enum(['local', 'remote'], 'must be local or remote.'),
  raise: optional(flag),
  once: optional(text.regex(/^[\w .-]{1,100}$/, 'must be a short name of letters, digits, dots and dashes.')),
  only: listOf(z.enum([...COMPONENT_SPELLINGS.keys()], `must be one of ${EVERY_COMPONENT.join(', ')}.`)),
});

const hooksByPlace = z.strictObject({ local: listOf(filled), remote: listOf(filled) });

// Wordmove 2.4 to 4 wrote `{local: [command], remote: [command]}`, and ran the local ones first.
const hookList = z.preprocess((value) => {
  const old = hooksByPlace.safeParse(value).data;
  const places = ['local', 'remote'] as const;
  return old ? places.flatMap((where) => old[where].map((command) => ({ command, where }))) : value;
}, listOf(hook));

const hookStages = block({ before: hookList, after: hookList }).optional();

function closedBlock<T extends z.ZodType>(
  keys: string[],
  value: T,
): z.ZodObject<Record<string, T>, z.core.$strict> {
  // A misspelt key here would leave a live site unprotected, with no sign of it.
  return z.strictObject(
    Object.fromEntries(keys.map((key) => [key, value])),
    `can only hold ${keys.join(', ')}.`,
  );
}

export const forbidSchema = closedBlock(
  ['push', 'pull'],
  closedBlock([...COMPONENT_SPELLINGS.keys()], flag.optional()).optional(),
).optional();

const ignoredKinds = z.strictObject(
  { tables: listOf(filled), options: listOf(filled), meta: listOf(filled), meta_keys: listOf(filled) },
  'can only hold tables, options and meta.',
);

// A plain list is tried on tables, options and meta keys alike.
const ignored = z.preprocess(
  (value) => (Array.isArray(value) ? { tables: value, options: value, meta: value } : (value ?? {})),
  ignoredKinds,
);

export const mergeSchema = block({ ignore: ignored }).prefault({ ignore: {} });

const pageCheck = block({
  paths: listOf(filled.regex(/^\/\S*$/, 'must start with a slash, as /shop/ does.')).transform((paths) =>
    paths.length > 0 ? paths : ['/', '/wp-login.php'],
  ),
  rollback: optional(flag),
});

// A plain true means the defaults.
const verify = z.preprocess((value) => {
  const isOn = flag.safeParse(value).data;
  return isOn === undefined && value !== '' ? value : isOn ? {} : undefined;
}, pageCheck.optional());

const safeCopyBlock = z.strictObject(
  {
    anonymize: optional(flag),
    keep_users: listOf(filled).optional(),
    columns: z
      .record(
        z.string().regex(/^.+\.[^.]+$/),
        z.enum(MASK_KINDS, `must be one of ${MASK_KINDS.join(', ')}.`),
        'must map names such as newsletter.email to masks.',
      )
      .optional(),
    omit: listOf(z.enum(OMISSIONS, `can only hold ${OMISSIONS.join(', ')}.`)),
    quiet: optional(flag),
  },
  // A misspelt key here would let real data through.
  'can only be true, or hold anonymize, keep_users, columns, omit and quiet.',
);

const safeCopy = z
  .preprocess((value) => {
    const isOn = flag.safeParse(value).data;
    return isOn === undefined ? value : isOn ? { anonymize: 'true', quiet: 'true' } : undefined;
  }, safeCopyBlock.optional())
  .transform((given) => given && completeSafeCopy(given));

export const environmentSchema = block({
  vhost: optional(
    address.refine((value) => !value.includes('*'), 'cannot hold a "*", though vhost_aliases can.'),
  ),
  extends: optional(text),
  vhost_aliases: listOf(address),
  preserve_options: listOf(filled),
  replacements: z.record(z.string(), required, 'must map names to texts.').default({}),
  wordpress_path: path,
  wordpress_absolute_path: optional(path),
  backup_dir: optional(path),
  verify,
  flush_cache: optional(flag),
  safe_copy: safeCopy,
  database: database.optional(),
  paths: block({
    wp_content: optional(path),
    wp_config: optional(path),
    uploads: optional(path),
    themes: optional(path),
    plugins: optional(path),
    mu_plugins: optional(path),
    languages: optional(path),
  }).prefault({}),
  exclude: listOf(text.refine((value) => !/[\0\n]/.test(value), 'cannot hold a line break.')),
  ssh: block({ ...login, rsync_options: shellWords, gateway: block(login).optional() }).optional(),
  ftp: block({
    ...login,
    // FTP names are often e-mail addresses, and reach no command line.
    host: filled,
    user: optional(text),
    username: optional(text),
    scheme: optional(z.enum(['ftp', 'ftps', 'sftp'], 'must be ftp, ftps or sftp.')),
    passive: optional(flag),
    verify_certificate: optional(flag),
  }).optional(),
  hooks: block({
    push: hookStages,
    pull: hookStages,
    rollback: block({ after: hookList }).optional(),
  }).prefault({}),
  forbid: forbidSchema,
  allow: listOf(z.enum(['merge', 'options'], 'can only hold merge and options.')),
  merge: mergeSchema,
});

const fallbacks = z
  .record(
    z.string(),
    text.toLowerCase().regex(/^\w+$/, 'must be a name such as utf8mb4_unicode_ci.'),
    'must map names to names.',
  )
  .default({});

export const globalSchema = block({
  merge: mergeSchema,
  state_dir: optional(path),
  keep: optional(
    text
      .trim()
      .regex(/^[1-9]\d{0,5}$/, 'must be a whole number, 1 or more.')
      .transform(Number),
  ).transform((value) => value ?? 10),
  maintenance_mode: optional(flag),
  strict: optional(flag),
  collation_fallbacks: fallbacks,
  charset_fallbacks: fallbacks,
  sql_adapter: optional(z.enum(['wpcli', 'default'], 'must be wpcli or default.')),
}).prefault({});

export const NO_DATABASE_SETTINGS = database.parse({});

export type EnvironmentSettings = z.output<typeof environmentSchema>;
export type GlobalSettings = z.output<typeof globalSchema>;
export type DatabaseSettings = z.output<typeof database> & { name: string };
export type SshSettings = NonNullable<EnvironmentSettings['ssh']>;
export type FtpSettings = NonNullable<EnvironmentSettings['ftp']>;
export type SshLogin = NonNullable<SshSettings['gateway']>;
export type Hook = z.output<typeof hook>;
