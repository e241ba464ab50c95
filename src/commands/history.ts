import { Args, Flags } from '@oclif/core';
import {
  BaseCommand,
  configFlag,
  jsonFlag,
  outputFlags,
  readWriteChoices,
  siteFlag,
  writeFlags,
} from './base.js';

export class History extends BaseCommand {
  static override summary = 'List the runs that wrote a site, newest first.';
  static override examples = ['wordmove history', 'wordmove history -e staging --json'];
  static override flags = {
    environment: Flags.string({
      char: 'e',
      summary: 'Only the runs that wrote this site.',
      helpValue: 'NAME',
    }),
    config: configFlag,
    json: jsonFlag,
    debug: outputFlags.debug,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(History);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/history.js')).showHistory(flags, controls),
    );
  }
}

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
  static override flags = { environment: siteFlag, config: configFlag, ...writeFlags, ...outputFlags };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Rollback);
    await this.perform(flags, async (controls) => {
      const { rollBack } = await import('../workflows/rollback.js');
      await rollBack({ ...flags, ...readWriteChoices(flags), run: args.run }, controls);
    });
  }
}
