import { Args, Command, loadHelpClass } from '@oclif/core';

export class Help extends Command {
  static override summary = 'Show the commands, or the flags of one.';
  static override examples = ['wordmove help push'];
  static override strict = false;
  static override args = { command: Args.string({ description: 'The command to explain.' }) };

  async run(): Promise<void> {
    const { argv } = await this.parse(Help);
    const HelpPage = await loadHelpClass(this.config);
    await new HelpPage(this.config).showHelp(argv as string[]);
  }
}

export class Version extends Command {
  static override summary = 'Print the version.';
  static override examples = ['wordmove version'];

  async run(): Promise<void> {
    await this.parse(Version);
    this.log(this.config.version);
  }
}
