import { Args, Command, loadHelpClass } from '@oclif/core';
import { formatJson } from '../ui/text.js';
import { jsonFlag } from './flags.js';

export class Help extends Command {
  static override summary = 'Show the commands, or the flags of one.';
  static override examples = ['wordmove help push'];
  static override strict = false;
  static override args = {
    command: Args.string({ ignoreStdin: true, description: 'The command to explain.' }),
  };

  async run(): Promise<void> {
    const { argv } = await this.parse(Help);
    const HelpPage = await loadHelpClass(this.config);
    await new HelpPage(this.config).showHelp(argv as string[]);
  }
}

export class Version extends Command {
  static override summary = 'Print the version.';
  static override examples = ['wordmove version'];
  static override flags = { json: jsonFlag };

  async run(): Promise<void> {
    const { flags } = await this.parse(Version);
    const { version } = this.config;
    this.log(flags.json ? formatJson({ version }) : version);
  }
}
