import { Args, Flags } from '@oclif/core';
import { BaseCommand } from './base.js';
import { readWriteChoices, siteFlags, tableFlags, writeFlags } from './flags.js';

export class Rollback extends BaseCommand {
  static override summary = 'Undo a run: restore the rows and files that it replaced.';
  static override examples = [
    'wordmove rollback -e staging --simulate',
    'wordmove rollback -e staging',
    'wordmove rollback',
  ];
  static override args = {
    run: Args.string({
      ignoreStdin: true,
      description: 'A run from "wordmove history". Default: the last that wrote the site.',
    }),
  };
  static override flags = {
    ...siteFlags,
    ...writeFlags,
    'exclude-tables': tableFlags['exclude-tables'],
    force: Flags.boolean({ summary: 'Undo a merge also where others have changed its rows since.' }),
    'no-hooks': Flags.boolean({ summary: 'Run no hooks.' }),
    'no-files': Flags.boolean({ summary: 'Undo the database alone.' }),
    'files-only': Flags.boolean({ summary: 'Undo the files alone.', exclusive: ['no-files'] }),
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Rollback);
    await this.perform(flags, async (controls) => {
      const { rollBack } = await import('../workflows/rollback/rollback.js');
      await rollBack(
        {
          ...flags,
          ...readWriteChoices(flags),
          run: args.run,
          runsHooks: !flags['no-hooks'],
          excludeTables: flags['exclude-tables'],
          keepsDatabase: flags['files-only'],
          keepsFiles: flags['no-files'],
        },
        controls,
      );
    });
  }
}
