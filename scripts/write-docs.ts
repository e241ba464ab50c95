import { writeFile } from 'node:fs/promises';
import { renderCommandsPage } from './commands-page.js';
import { renderJsonSchema } from './json-schema.js';

await writeFile(new URL('../docs/commands.md', import.meta.url), await renderCommandsPage());
await writeFile(new URL('../movefile.schema.json', import.meta.url), renderJsonSchema());
