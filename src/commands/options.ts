import { Args } from '@oclif/core';
import { BaseCommand } from './base.js';
import { jsonFlag, readWriteChoices, siteFlags, writeFlags } from './flags.js';

export class OptionsVerify extends BaseCommand {
  static override summary = "Show where a site's options differ from the files in options/.";
  static override examples = ['wordmove options verify -e staging', 'wordmove options verify --json'];
  static override flags = { ...siteFlags, json: jsonFlag };

  async run(): Promise<void> {
    const { flags } = await this.parse(OptionsVerify);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/options/verify.js')).verifyOptions(flags, controls),
    );
  }
}

export class OptionsApply extends BaseCommand {
  static override summary = "Set a site's options as the files in options/ say.";
  static override examples = [
    'wordmove options apply -e staging --simulate',
    'wordmove options apply -e staging',
  ];
  static override flags = { ...siteFlags, ...writeFlags };

  async run(): Promise<void> {
    const { flags } = await this.parse(OptionsApply);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/options/apply.js')).applyOptions(
        { ...flags, ...readWriteChoices(flags) },
        controls,
      ),
    );
  }
}

export class OptionsUpdate extends BaseCommand {
  static override summary = "Write a site's options into the files in options/.";
  static override examples = [
    "wordmove options update blogname 'widget_*'",
    'wordmove options update -e staging',
  ];
  static override strict = false;
  static override args = {
    names: Args.string({
      ignoreStdin: true,
      description: 'Options (globs) to track. Default: those tracked already.',
    }),
  };
  static override flags = { ...siteFlags, json: jsonFlag };

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(OptionsUpdate);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/options/update.js')).updateOptions(
        { ...flags, names: argv as string[] },
        controls,
      ),
    );
  }
}
