import { Flags, type Interfaces } from '@oclif/core';
import { UsageError } from '../support/errors.js';
import type { WriteChoices } from '../write/setting.js';

// A flag that several commands have is declared here, so that it reads and works alike in all.

export const environmentFlag = (summary: string): Interfaces.OptionFlag<string | undefined> =>
  Flags.string({ char: 'e', summary, helpValue: 'NAME' });

export const outputFlags = {
  verbose: Flags.boolean({ char: 'v', summary: 'Show each command run and each file moved.' }),
  debug: Flags.boolean({ summary: 'Like --verbose, with stack traces.' }),
};

export const movefileFlags = {
  config: Flags.string({ char: 'c', summary: "The movefile's name or path.", helpValue: 'FILE' }),
  ...outputFlags,
};

/** For a command that works on one site. */
export const siteFlags = { environment: environmentFlag('The site. Default: local.'), ...movefileFlags };

/** For a command that works between the local site and a remote. */
export const remoteFlags = {
  environment: environmentFlag('The remote. Default: the only one.'),
  ...movefileFlags,
};

export const jsonFlag = Flags.boolean({ summary: 'Print the result as JSON.' });

/** For a flag that may be repeated, or given several values with commas. */
export const LIST = { multiple: true, multipleNonGreedy: true, delimiter: ',' } as const;

type BooleanFlag = ReturnType<typeof Flags.boolean<boolean>>;

const component = (char: 'w' | 'u' | 't' | 'p' | 'm' | 'l' | 'd', summary: string): BooleanFlag =>
  Flags.boolean({ char, summary, allowNo: true, helpGroup: 'COMPONENT' });

export const componentFlags = {
  wordpress: component('w', 'Everything in wordpress_path but wp-content.'),
  uploads: component('u', 'The uploads folder.'),
  themes: component('t', 'The themes folder.'),
  plugins: component('p', 'The plugins folder.'),
  'mu-plugins': component('m', 'The mu-plugins folder.'),
  languages: component('l', 'The languages folder.'),
  db: component('d', 'The database.'),
  all: Flags.boolean({ summary: 'All seven. Leave one out with --no-NAME.', helpGroup: 'COMPONENT' }),
  content: Flags.boolean({
    summary: 'The rest of wp-content. Not part of --all.',
    allowNo: true,
    helpGroup: 'COMPONENT',
  }),
  only: Flags.string({
    multiple: true,
    multipleNonGreedy: true,
    summary: 'Just this plugin, theme or folder, such as plugins/shop.',
    helpValue: 'PATH',
    helpGroup: 'COMPONENT',
  }),
};

export const tableFlags = {
  tables: Flags.string({
    ...LIST,
    helpValue: 'GLOBS',
    summary: 'Only these tables, with or without their prefix.',
  }),
  'exclude-tables': Flags.string({ ...LIST, helpValue: 'GLOBS', summary: 'Leave these tables out.' }),
};

export const writeFlags = {
  simulate: Flags.boolean({ char: 's', summary: 'Show what would change, and change nothing.' }),
  yes: Flags.boolean({ char: 'y', summary: 'Do not ask before changing the site.' }),
  'no-backup': Flags.boolean({ summary: 'Make no backup, so the run cannot be undone.' }),
  strict: Flags.boolean({
    allowNo: true,
    summary: 'Refuse a plan with any risk, and exit 3. Default: global.strict.',
  }),
  json: jsonFlag,
};

export function readWriteChoices(flags: Record<keyof typeof writeFlags, boolean>): WriteChoices {
  return { simulate: flags.simulate, yes: flags.yes, strict: flags.strict, backsUp: !flags['no-backup'] };
}

export const pairFlag = Flags.string({
  multiple: true,
  multipleNonGreedy: true,
  summary: 'One more thing to replace.',
  helpValue: 'FROM=TO',
});

export function splitPair(pair: string): readonly [string, string] {
  // A URL may hold "=" itself, so one before a second URL is the likeliest divider.
  const divider =
    /^https?:/i.test(pair) && /=https?:/i.test(pair) ? pair.search(/=https?:/i) : pair.indexOf('=');
  if (divider < 1)
    throw new UsageError(`--pair ${pair} has no ${divider === 0 ? 'FROM' : '"="'}.`, {
      hint: 'Write it as --pair FROM=TO.',
    });
  return [pair.slice(0, divider), pair.slice(divider + 1)];
}
