import { writeFile } from 'node:fs/promises';
import { renderCommandsPage } from './commands-page.js';

await writeFile(new URL('../docs/commands.md', import.meta.url), await renderCommandsPage());
