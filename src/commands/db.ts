import { statSync } from 'node:fs';
import { Args, Flags } from '@oclif/core';
import { UsageError } from '../support/errors.js';
import { BaseCommand } from './base.js';
import {
  jsonFlag,
  pairFlag,
  readWriteChoices,
  splitPair,
  siteFlags,
  tableFlags,
  writeFlags,
} from './flags.js';

export class DbExport extends BaseCommand {
  static override summary = "Write a site's database as SQL.";
  static override examples = [
    'wordmove db export -e staging ../staging.sql.gz',
    'wordmove db export --portable ../content.sql',
  ];
  static override args = {
    file: Args.string({ ignoreStdin: true, description: 'A file (.gz to compress). Default: stdout.' }),
  };
  static override flags = {
    ...siteFlags,
    portable: Flags.boolean({
      summary: 'For version control: placeholders for address and path, a row a line.',
    }),
    run: Flags.string({
      summary: "That run's backup, in place of the live database.",
      helpValue: 'RUN',
    }),
    ...tableFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(DbExport);
    await this.perform(flags, async (controls) => {
      if (flags.json && (args.file ?? '-') === '-')
        throw new UsageError('--json needs a FILE, since the dump would take its place.', {
          hint: 'Name the file to write.',
        });
      if (flags.run && (flags.portable || flags.tables))
        throw new UsageError('--run cannot be combined with --portable or --tables.', {
          hint: 'To leave tables out, use --exclude-tables.',
        });
      const request = { ...flags, file: args.file, excludeTables: flags['exclude-tables'] };
      if (flags.run)
        await (
          await import('../workflows/dumps/export-run.js')
        ).exportBackup({ ...request, run: flags.run }, controls);
      else await (await import('../workflows/dumps/export.js')).exportDatabase(request, controls);
      if (flags.json && args.file)
        controls.reporter.result('', {
          file: args.file,
          bytes: statSync(args.file).size,
          run: flags.run ?? null,
        });
    });
  }
}

export class DbImport extends BaseCommand {
  static override summary = "Load a dump into a site's database, rewritten for that site.";
  static override examples = [
    'wordmove db import ../staging.sql.gz',
    'wordmove db import -e staging ../content.sql',
  ];
  static override args = {
    file: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'A dump, plain, gzip or zip, or - for stdin.',
    }),
  };
  static override flags = {
    ...siteFlags,
    'from-url': Flags.string({ summary: "The dump's address, if it cannot be detected.", helpValue: 'URL' }),
    'from-prefix': Flags.string({
      summary: "The dump's table prefix, if it cannot be detected.",
      helpValue: 'PREFIX',
    }),
    pair: pairFlag,
    force: Flags.boolean({ summary: 'Import a dump that has no rows, or no options, over a site.' }),
    'no-adapt': Flags.boolean({ summary: 'Load the dump without rewriting it.' }),
    ...tableFlags,
    ...writeFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(DbImport);
    await this.perform(flags, async (controls) => {
      const { importDatabase } = await import('../workflows/dumps/import.js');
      await importDatabase(
        {
          ...flags,
          ...readWriteChoices(flags),
          file: args.file,
          excludeTables: flags['exclude-tables'],
          fromUrl: flags['from-url'],
          texts: (flags.pair ?? []).map(splitPair),
          fromPrefix: flags['from-prefix'],
          adapts: !flags['no-adapt'],
        },
        controls,
      );
    });
  }
}
