import { Args } from '@oclif/core';
import { BaseCommand } from './base.js';
import { componentFlags, jsonFlag, remoteFlags, tableFlags } from './flags.js';
import { readOptionalSelection } from './selection.js';

const compareFlags = { ...componentFlags, ...tableFlags, ...remoteFlags, json: jsonFlag };

export class Status extends BaseCommand {
  static override summary = 'Say what the local site and a remote have each changed since they last met.';
  static override description =
    'With no component, it compares all seven. It exits 3 unless the two are in step.';
  static override examples = ['wordmove status -e staging', 'wordmove status staging themes --json'];
  static override strict = false;
  static override args = {
    words: Args.string({
      ignoreStdin: true,
      description: 'An environment and components, in place of their flags.',
    }),
  };
  static override flags = compareFlags;

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Status);
    await this.perform(flags, async (controls) => {
      const request = {
        ...flags,
        ...readOptionalSelection(argv as string[], flags, 'status'),
        excludeTables: flags['exclude-tables'],
      };
      await (await import('../workflows/status/status.js')).showStatus(request, controls);
    });
  }
}

export class Diff extends BaseCommand {
  static override summary = "Show how a remote's posts, options or files differ from the local ones.";
  static override description = 'With no selector, it shows all that differs. It exits 3 if anything does.';
  static override examples = [
    'wordmove diff -e staging post:12 option:blogname',
    'wordmove diff -e staging themes/shop/style.css',
  ];
  static override strict = false;
  static override args = {
    selectors: Args.string({
      ignoreStdin: true,
      description: 'Such as post:12, option:blogname, term:5, user:3, table:redirects, or a path.',
    }),
  };
  static override flags = compareFlags;

  async run(): Promise<void> {
    const { flags, argv } = await this.parse(Diff);
    await this.perform(flags, async (controls) => {
      const request = {
        ...flags,
        ...readOptionalSelection([], flags, 'diff'),
        excludeTables: flags['exclude-tables'],
        selectors: argv as string[],
      };
      await (await import('../workflows/status/diff.js')).showDiff(request, controls);
    });
  }
}
