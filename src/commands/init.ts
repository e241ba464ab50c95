import { Flags } from '@oclif/core';
import { BaseCommand } from './base.js';
import { environmentFlag, jsonFlag, outputFlags } from './flags.js';

export class Init extends BaseCommand {
  static override summary = "Write a movefile from this folder's wp-config.php and database.";
  static override description =
    "On a terminal it asks for a server's SSH host and path, and discovers the rest. With a movefile present, -e adds a server to it.";
  static override examples = [
    'wordmove init',
    'wordmove init -e staging --ssh-host deploy@example.com --path /var/www/staging',
  ];
  static override flags = {
    environment: environmentFlag("The server's name in the movefile. Default: production."),
    'ssh-host': Flags.string({
      aliases: ['host', 'ssh'],
      summary: 'The server, an alias from ~/.ssh/config, or an @alias from wp-cli.yml.',
      helpValue: '[USER@]HOST[:PORT]',
    }),
    path: Flags.string({
      aliases: ['remote-path'],
      summary: "The site's folder on the server.",
      helpValue: 'FOLDER',
    }),
    force: Flags.boolean({ summary: 'Replace an existing movefile.' }),
    json: jsonFlag,
    ...outputFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Init);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/init/init.js')).init({ ...flags, host: flags['ssh-host'] }, controls),
    );
  }
}
