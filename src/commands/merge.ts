import { Flags } from '@oclif/core';
import { LIVE_KINDS } from '../wordpress/live-data.js';
import { BaseCommand } from './base.js';
import { LIST, readWriteChoices, remoteFlags, tableFlags, writeFlags } from './flags.js';

const preferFlag = Flags.option({
  options: ['local', 'remote'] as const,
  summary: 'The side that wins each conflict: local or remote.',
  helpValue: 'SIDE',
});

export class Branch extends BaseCommand {
  static override summary = "Pull a remote's database, to work on it and merge that work back.";
  static override examples = [
    'wordmove branch -e staging',
    'wordmove branch -e staging --reserve 1000 --yes',
    'wordmove branch -e staging --refresh',
  ];
  static override flags = {
    ...remoteFlags,
    reserve: Flags.integer({
      min: 1,
      summary: "How many ids to reserve in each of the remote's tables. Default: 10000.",
      helpValue: 'N',
    }),
    refresh: Flags.boolean({
      summary: "Bring the remote's changes into the open branch, and keep the unmerged work.",
    }),
    prefer: preferFlag({ dependsOn: ['refresh'] }),
    simulate: writeFlags.simulate,
    yes: writeFlags.yes,
    strict: writeFlags.strict,
    json: writeFlags.json,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Branch);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/merge/branch.js')).branch(flags, controls),
    );
  }
}

export class Merge extends BaseCommand {
  static override summary = "Apply a branch's local changes to its remote, keeping the remote's own.";
  static override examples = [
    'wordmove merge -e staging --simulate',
    'wordmove merge -e staging --only post:12',
    'wordmove merge -e staging --post-types page --prefer local',
  ];
  static override flags = {
    ...remoteFlags,
    prefer: preferFlag(),
    only: Flags.string({
      multiple: true,
      multipleNonGreedy: true,
      helpValue: 'SELECTOR',
      summary:
        'Only this, with what it needs: post:12, option:blogname, term:5, user:3, table:NAME or a media file.',
    }),
    include: Flags.option({
      ...LIST,
      options: LIVE_KINDS,
      helpValue: 'KINDS',
      summary: 'Also send what belongs to the live site: orders, users, settings.',
    })(),
    'no-uploads': Flags.boolean({ summary: 'Do not send the files of the merged media.' }),
    ...tableFlags,
    'post-types': Flags.string({
      ...LIST,
      helpValue: 'TYPES',
      summary: 'Only posts of these types, with what belongs to them.',
    }),
    ...writeFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Merge);
    await this.perform(flags, async (controls) => {
      const { merge } = await import('../workflows/merge/merge.js');
      await merge(
        {
          ...flags,
          ...readWriteChoices(flags),
          excludeTables: flags['exclude-tables'],
          sendsUploads: !flags['no-uploads'],
          postTypes: flags['post-types'],
        },
        controls,
      );
    });
  }
}
