import { Args, Flags } from '@oclif/core';
import { UsageError } from '../support/errors.js';
import { BaseCommand } from './base.js';
import { pairFlag, splitPair, jsonFlag, outputFlags } from './flags.js';

export class SearchReplace extends BaseCommand {
  static override summary = 'Replace an address, path or text in a dump, keeping serialized data whole.';
  static override description = 'It needs no movefile. A file that is not SQL is treated as one text.';
  static override examples = [
    'wordmove search-replace https://www.example.com http://example.test < live.sql > local.sql',
    'wordmove search-replace https://www.example.com http://example.test live.sql local.sql.gz --pair /var/www=/home/me/www',
    'wordmove search-replace "Old Name" "New Name" local.sql --simulate',
  ];
  static override args = {
    from: Args.string({ required: true, ignoreStdin: true, description: 'What to find.' }),
    to: Args.string({ required: true, ignoreStdin: true, description: 'What to put in its place.' }),
    input: Args.string({ ignoreStdin: true, description: 'A file: plain, gzip or zip. Default: stdin.' }),
    output: Args.string({
      ignoreStdin: true,
      description: 'A file (.gz to compress), or - for stdout. Default: INPUT itself.',
    }),
  };
  static override flags = {
    pair: pairFlag,
    'skip-columns': Flags.string({
      summary: 'Columns to leave alone, as column or table.column; "" for none. Default: guid.',
      helpValue: 'A,B',
    }),
    'skip-if-missing': Flags.boolean({ summary: 'Succeed without doing anything if INPUT does not exist.' }),
    simulate: Flags.boolean({ char: 's', summary: 'Count by table and column, and write nothing.' }),
    json: jsonFlag,
    ...outputFlags,
  };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(SearchReplace);
    const isStdoutTaken = !flags.simulate && (args.output ?? args.input ?? '-') === '-';
    await this.perform({ ...flags, isStdoutTaken }, async (controls) => {
      const texts = [[args.from, args.to] as const, ...(flags.pair ?? []).map(splitPair)];
      if (texts.some(([from]) => from === ''))
        throw new UsageError('FROM is empty.', { hint: 'Say what to find.' });
      const skipColumns = (flags['skip-columns'] ?? 'guid')
        .split(',')
        .map((name) => name.trim())
        .filter(Boolean);
      const { searchReplace } = await import('../workflows/search-replace.js');
      await searchReplace(
        {
          ...flags,
          texts,
          skipColumns,
          input: args.input,
          output: args.output,
          skipIfMissing: flags['skip-if-missing'],
        },
        controls,
      );
    });
  }
}
