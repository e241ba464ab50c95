import { Flags } from '@oclif/core';
import { BaseCommand, configFlag, globs, jsonFlag, outputFlags, siteFlag } from './base.js';

export class Logs extends BaseCommand {
  static override summary = "Show a site's PHP errors, grouped, the most severe first.";
  static override examples = ['wordmove logs -e staging', 'wordmove logs --level warning --since 2h --json'];
  static override flags = {
    environment: siteFlag,
    config: configFlag,
    file: Flags.string({
      summary: "The log, as a path on the site's machine or from wordpress_path.",
      helpValue: 'PATH',
    }),
    level: Flags.option({
      options: ['fatal', 'error', 'database', 'warning', 'notice', 'deprecated', 'info'] as const,
      summary: 'This level and worse.',
    })(),
    since: Flags.string({
      summary: 'A span such as 30m, 2h or 7d, or a date and time in UTC.',
      helpValue: 'WHEN',
    }),
    follow: Flags.boolean({ char: 'f', summary: 'Go on showing new entries.' }),
    json: jsonFlag,
    ...outputFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Logs);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/logs.js')).showLogs(flags, controls),
    );
  }
}

export class Serve extends BaseCommand {
  static override summary = "Run the local site on PHP's built-in server.";
  static override examples = [
    'wordmove serve',
    "wordmove serve --port 9000 -e staging --allow-host '*.ngrok-free.app'",
  ];
  static override flags = {
    port: Flags.integer({
      default: 8080,
      min: 1,
      max: 65_535,
      summary: 'The port, on loopback.',
      helpValue: 'N',
    }),
    'allow-host': Flags.string({
      ...globs,
      helpValue: 'HOST',
      summary: 'Another host name to answer to; * is a wildcard.',
    }),
    environment: Flags.string({
      char: 'e',
      summary: 'Redirect missing uploads to this remote.',
      helpValue: 'NAME',
    }),
    config: configFlag,
    ...outputFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Serve);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/serve.js')).serve({ ...flags, hosts: flags['allow-host'] ?? [] }, controls),
    );
  }
}
