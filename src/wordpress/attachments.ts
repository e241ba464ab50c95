import { posix } from 'node:path';
import { isMap, readPhpString, serializeString, unserialize, type PhpValue } from '../php/values.js';
import type { Row } from '../sql/records.js';
import { toText, type Bytes } from '../support/bytes.js';

/** The meta keys that name an attachment's files. The first gives their folder. */
export const FILE_KEYS = ['_wp_attached_file', '_wp_attachment_metadata', '_wp_attachment_backup_sizes'];

/** An attachment's files with all their sizes, from its site's uploads folder. `meta` are its rows with those keys. */
export function listAttachedFiles(meta: readonly Row[]): string[] {
  const main = meta.find(({ meta_key: key }) => key === FILE_KEYS[0])?.meta_value;
  if (!main) return [];
  const names = meta
    .filter(({ meta_key: key }) => FILE_KEYS.includes(key ?? ''))
    .flatMap(({ meta_value: value }) => listNames(unserialize(value ?? '')));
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

const NAMED_FILE = /(?<=\/)(?:\d{4}\\?\/\d\d\\?\/)?[^/\\"'\s<>()?]{1,255}\.\w{2,5}\b/g;

/** The same for all sizes of an image, in its month's folder. */
export const toStem = (path: Bytes): Bytes =>
  path
    .replaceAll('\\/', '/')
    .replace(/^(?:.*\/(?=\d{4}\/\d\d\/[^/]*$)|(?!\d{4}\/\d\d\/[^/]*$).*\/)/, '')
    .replace(/(?:-\d+x\d+|-scaled|-rotated)?(\.\w+)$/, '$1');

/** The stems of the files that a row shows by their address. */
export function listNamedFiles(row: Row): Bytes[] {
  if (
    row.post_type === 'revision' ||
    FILE_KEYS.includes(row.meta_key ?? '') ||
    row.option_name?.includes('_transient_')
  )
    return [];
  return ((row.post_content ?? row.meta_value ?? row.option_value)?.match(NAMED_FILE) ?? []).map(toStem);
}
