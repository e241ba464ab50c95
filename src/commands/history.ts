import { BaseCommand } from './base.js';
import { environmentFlag, jsonFlag, movefileFlags } from './flags.js';

export class History extends BaseCommand {
  static override summary = 'List the runs that wrote a site, newest first.';
  static override examples = ['wordmove history', 'wordmove history -e staging --json'];
  static override flags = {
    environment: environmentFlag('Only the runs that wrote this site.'),
    ...movefileFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(History);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/history.js')).showHistory(flags, controls),
    );
  }
}
