import { parseDocument } from 'yaml';
import type { ZodType } from 'zod';
import { UsageError } from '../../../support/errors.js';
import { isFile, readTextFile } from '../../../support/text-file.js';
import type { Reporter } from '../../../ui/reporter.js';

/** Reads another tool's YAML or JSON, with every value as text. One that cannot be read is passed over, with a warning. */
export function readSettings<T>(
  path: string,
  schema: ZodType<T>,
  reporter: Reporter,
  prepare = (text: string): string => text,
): T | undefined {
  if (!isFile(path)) return undefined;
  try {
    const options = { schema: 'failsafe', customTags: ['null' as const], merge: true, uniqueKeys: false };
    const document = parseDocument(prepare(readTextFile(path)), options);
    // The library's messages quote the text, which may be a password.
    const line = document.errors[0]?.linePos?.[0].line;
    if (line)
      throw new UsageError(`${path}:${line}: this is not valid ${/\.json$/.test(path) ? 'JSON' : 'YAML'}.`);
    const { data, error } = schema.safeParse(document.toJS() ?? {});
    if (error)
      throw new UsageError(`${path}: ${error.issues[0]?.path.join('.') || 'it'} has an unexpected form.`);
    return data;
  } catch (error) {
    const problem = error instanceof UsageError ? error.message : `${path} cannot be read.`;
    return void reporter.warn(`${problem} Going on without that file.`);
  }
}
