import { Flags } from '@oclif/core';
import { BaseCommand } from './base.js';
import { jsonFlag, siteFlags } from './flags.js';

export class Logs extends BaseCommand {
  static override summary = "Show a site's PHP errors, grouped, the most severe first.";
  static override examples = ['wordmove logs -e staging', 'wordmove logs --level warning --since 2h --json'];
  static override flags = {
    ...siteFlags,
    file: Flags.string({
      summary: "The log, as a path on the site's machine or from wordpress_path.",
      helpValue: 'PATH',
    }),
    level: Flags.option({
      options: ['fatal', 'error', 'database', 'warning', 'notice', 'deprecated', 'info'] as const,
      summary: 'This and worse: fatal, error, database, warning, notice, deprecated or info.',
      helpValue: 'LEVEL',
    })(),
    since: Flags.string({
      summary: 'A span such as 30m, 2h or 7d, or a date and time in UTC.',
      helpValue: 'WHEN',
    }),
    follow: Flags.boolean({ char: 'f', summary: 'Go on showing new entries.' }),
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Logs);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/logs.js')).showLogs(flags, controls),
    );
  }
}
