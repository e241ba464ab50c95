import { Args, Flags } from '@oclif/core';
import { BaseCommand } from './base.js';
import { environmentFlag, jsonFlag, outputFlags } from './flags.js';

export class Clone extends BaseCommand {
  static override summary = 'Make a working local copy of a site, from its SSH login.';
  static override description =
    'It writes a movefile and a wp-config.php, creates the local database if it may, and pulls everything. On a terminal it asks for what it lacks. An interrupted clone goes on when it is run again.';
  static override examples = [
    'wordmove clone deploy@example.com:/var/www/shop',
    'wordmove clone example.com:public_html shop --database root@127.0.0.1:3306/shop --safe --no-uploads',
  ];
  static override args = {
    source: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'The site, as [USER@]HOST:PATH or [USER@]HOST:PORT:PATH.',
    }),
    folder: Args.string({
      ignoreStdin: true,
      description: "A new or empty folder. Default: the name of the site's folder, or its host.",
    }),
  };
  static override flags = {
    database: Flags.string({
      summary: 'The local database. Its password is WORDMOVE_DB_PASSWORD, or is asked for.',
      helpValue: 'USER@HOST:PORT/NAME',
    }),
    url: Flags.string({ summary: "The copy's address. Default: http://localhost:8080.", helpValue: 'URL' }),
    environment: environmentFlag("The server's name in the movefile. Default: production."),
    uploads: Flags.boolean({
      allowNo: true,
      summary: 'Pull the media. With --no-uploads, "serve -e" redirects to the server for them.',
    }),
    safe: Flags.boolean({
      allowNo: true,
      summary: 'Mask personal data and quiet the copy, by safe_copy. Offered for a site with customers.',
    }),
    json: jsonFlag,
    ...outputFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Clone);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/clone/clone.js')).clone({ ...args, ...flags }, controls),
    );
  }
}
