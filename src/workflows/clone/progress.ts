import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { attempt } from '../../support/attempt.js';
import { UsageError } from '../../support/errors.js';
import { isFile, readTextFile, rewriteTextFile } from '../../support/text-file.js';
import { listSome } from '../../support/words.js';
import { quoteFully } from '../init/render.js';

export const MOVEFILE = 'movefile.yml';

// The note is in the movefile, which no server can send or delete.
const NOTE = '# An unfinished clone. Run it again to go on: ';
const HARMLESS = ['.DS_Store', 'Thumbs.db', '.git'];

const choicesSchema = z.object({
  source: z.string(),
  environment: z.string(),
  database: z.string(),
  url: z.string(),
  uploads: z.boolean(),
  safe: z.boolean(),
});

/** All that was settled for a clone, but the password. */
export type Choices = z.output<typeof choicesSchema>;

/** Refuses a folder that holds anything but an unfinished clone of `source`, whose choices it then gives. */
export function inspectFolder(folder: string, source: string): Choices | undefined {
  const stats = statSync(folder, { throwIfNoEntry: false });
  if (!stats) return undefined;
  const hint = 'Name a new or empty folder after the site.';
  if (!stats.isDirectory()) throw new UsageError(`${folder} is not a folder.`, { hint });
  const file = join(folder, MOVEFILE);
  const note = isFile(file) ? findNote(readTextFile(file)) : undefined;
  const earlier = choicesSchema.safeParse(
    attempt((): unknown => JSON.parse(note?.slice(NOTE.length) ?? '')),
  ).data;
  if (earlier?.source === source) return earlier;
  if (earlier)
    throw new UsageError(`${folder} holds an unfinished clone of ${earlier.source}.`, {
      hint: `To go on with that one, name it again. ${hint}`,
    });
  const entries = readdirSync(folder).filter((name) => !HARMLESS.includes(name));
  if (entries.length === 0) return undefined;
  throw new UsageError(`${folder} is not empty: it holds ${listSome(entries.sort())}.`, {
    hint: `${hint} For a site that is there already, use ${isFile(file) ? '"wordmove pull"' : '"wordmove init"'}.`,
  });
}

export function writeUnfinished(folder: string, choices: Choices, movefile: string): void {
  writeFileSync(join(folder, MOVEFILE), `${NOTE}${quoteFully(choices)}\n${movefile}`);
}

export function markFinished(folder: string): void {
  const file = join(folder, MOVEFILE);
  const text = readTextFile(file);
  rewriteTextFile(file, text.replace(`${findNote(text)}\n`, ''));
}

const findNote = (text: string): string | undefined => text.split('\n').find((line) => line.startsWith(NOTE));
