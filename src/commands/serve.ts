import { Flags } from '@oclif/core';
import { BaseCommand } from './base.js';
import { environmentFlag, LIST, movefileFlags } from './flags.js';

export class Serve extends BaseCommand {
  static override summary = "Run the local site on PHP's built-in server.";
  static override examples = [
    'wordmove serve',
    "wordmove serve --port 9000 -e staging --allow-host '*.ngrok-free.app'",
  ];
  static override flags = {
    port: Flags.integer({
      min: 1,
      max: 65_535,
      summary: 'The port, on loopback. Default: 8080.',
      helpValue: 'N',
    }),
    'allow-host': Flags.string({
      ...LIST,
      helpValue: 'HOST',
      summary: 'Another host name to answer to; * is a wildcard.',
    }),
    environment: environmentFlag('Redirect missing uploads to this remote.'),
    ...movefileFlags,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Serve);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/serve.js')).serve(
        { ...flags, port: flags.port ?? 8080, hosts: flags['allow-host'] ?? [] },
        controls,
      ),
    );
  }
}
