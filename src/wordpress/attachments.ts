import { posix } from 'node:path';
import { isMap, readPhpString, serializeString, unserialize, type PhpValue } from '../php/values.js';
import type { Row } from '../sql/records.js';
import { toText } from '../support/bytes.js';

/** The meta keys that name an attachment's files. The first gives their folder. */
export const FILE_KEYS = ['_wp_attached_file', '_wp_attachment_metadata', '_wp_attachment_backup_sizes'];

/** An attachment's files with all their sizes, from its site's uploads folder. `meta` are its rows with those keys. */
export function listAttachedFiles(meta: readonly Row[]): string[] {
  const main = meta.find(({ meta_key: key }) => key === FILE_KEYS[0])?.meta_value;
  if (!main) return [];
  const names = meta.flatMap(({ meta_value: value }) => listNames(unserialize(value ?? '')));
  const beside = names.map((name) => posix.join(posix.dirname(main), posix.basename(name)));
  return [...new Set([main, ...beside])].map(toText);
}

function listNames(value: PhpValue | undefined): string[] {
  if (!isMap(value)) return [];
  const own = ['file', 'original_image', 'thumb'].flatMap(
    (key) => readPhpString(value.entries.get(serializeString(key))) || [],
  );
  return [...own, ...[...value.entries.values()].flatMap(listNames)];
}
