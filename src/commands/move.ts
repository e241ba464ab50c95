import { Args, Flags } from '@oclif/core';
import type { Action } from '../movefile/components.js';
import { BaseCommand } from './base.js';
import { componentFlags, readWriteChoices, remoteFlags, tableFlags, writeFlags } from './flags.js';
import { readSelection } from './selection.js';

abstract class MoveCommand extends BaseCommand {
  static override strict = false;
  static override args = {
    words: Args.string({
      ignoreStdin: true,
      description: 'An environment and components, in place of their flags.',
    }),
  };
  static override flags = {
    ...componentFlags,
    ...tableFlags,
    ...remoteFlags,
    ...writeFlags,
    full: Flags.boolean({ summary: 'Copy the whole database, not only what changed.' }),
    force: Flags.boolean({ summary: 'Go on although the source is empty, or is the destination.' }),
    'no-adapt': Flags.boolean({ summary: 'Copy the database without rewriting it.' }),
    'no-delete': Flags.boolean({ summary: 'Keep files that only the destination has.' }),
    'no-hooks': Flags.boolean({ summary: 'Run no hooks.' }),
  };

  protected abstract readonly action: Action;

  async run(): Promise<void> {
    // oclif reads only a class's own settings here, not inherited ones.
    const { args, strict, flags: declared } = this.constructor as typeof Push;
    const { flags, argv } = await this.parse({ args, strict, flags: declared });
    await this.perform(flags, async (controls) => {
      const selection = readSelection(argv as string[], flags, this.action);
      const { move } = await import('../workflows/move/move.js');
      const choices = {
        excludeTables: flags['exclude-tables'],
        adapts: !flags['no-adapt'],
        deletes: !flags['no-delete'],
        runsHooks: !flags['no-hooks'],
      };
      await move(
        { ...flags, action: this.action, ...readWriteChoices(flags), ...selection, ...choices },
        controls,
      );
    });
  }
}

export class Push extends MoveCommand {
  static override summary = 'Copy files and the database from this machine to a remote.';
  static override examples = [
    'wordmove push -e staging -d',
    'wordmove push staging themes plugins',
    'wordmove push --from production -e staging db uploads',
    'wordmove push -e staging --all --no-uploads --simulate',
  ];
  static override flags = {
    ...MoveCommand.flags,
    from: Flags.string({ summary: 'Push from this remote, and not from the local site.', helpValue: 'NAME' }),
  };
  protected readonly action = 'push';
}

export class Pull extends MoveCommand {
  static override summary = 'Copy files and the database from a remote to this machine.';
  static override examples = ['wordmove pull -e staging --all', 'wordmove pull staging db uploads'];
  protected readonly action = 'pull';
}
