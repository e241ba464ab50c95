import { fileURLToPath } from 'node:url';
import { Config } from '@oclif/core';
import { execa } from 'execa';
import { WORDMOVE } from './sandbox/sandbox.js';

const INTRODUCTION = `# Commands

<!-- Written by \`npm run docs\` from the help texts in src/commands. -->

Results go to stdout; progress and warnings go to stderr. Without a terminal nothing prompts or animates.
\`NO_COLOR\` turns colour off. Flags may be written with \`_\` for \`-\`, and short ones joined, as in \`-tdup\`.

| Exit code | Meaning |
| --- | --- |
| 0 | Done |
| 1 | Failed; the message says what state the site is in |
| 2 | Wrong usage, or a mistake in the movefile |
| 3 | Differences were found: by status or diff, conflicts in a merge, drift in options, or a risk under --strict |
| 130 | Interrupted |
`;

export async function renderCommandsPage(): Promise<string> {
  const { commandIDs } = await Config.load(fileURLToPath(new URL('..', import.meta.url)));
  const sections = commandIDs.map(async (id) => {
    const words = id.split(':');
    const { stdout } = await execa(process.execPath, [WORDMOVE, ...words, '--help'], {
      env: { OCLIF_COLUMNS: '100', NO_COLOR: '1' },
    });
    return `## ${words.join(' ')}\n\n\`\`\`text\n${stdout.trim()}\n\`\`\`\n`;
  });
  return [INTRODUCTION, ...(await Promise.all(sections))].join('\n');
}
