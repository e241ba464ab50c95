import { formatTable } from '../ui/text.js';
import { BaseCommand } from './base.js';
import { jsonFlag, movefileFlags } from './flags.js';

export class List extends BaseCommand {
  static override summary = "List the movefile's environments and their addresses.";
  static override examples = ['wordmove list', 'wordmove list --json'];
  static override flags = {
    ...movefileFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(List);
    await this.perform(flags, async ({ reporter }) => {
      const { listEnvironments } = await import('../workflows/list.js');
      const environments = listEnvironments(flags.config, reporter);
      const table = formatTable(environments.map(({ name, vhost }) => [name, vhost ?? '(no vhost)']));
      reporter.result(table, { environments });
    });
  }
}
