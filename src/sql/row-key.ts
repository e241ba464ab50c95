import { toText, type Bytes } from '../support/bytes.js';
import { readValue } from './literals.js';
import { splitValues } from './rows.js';
import type { Column } from './table.js';

// An option's id differs between sites and says nothing; its name does.
const TELLING_COLUMNS = ['option_name', 'meta_key'];

/** Names a row for a person: `option_id=7, option_name=widgets`. */
export function describeRow(
  row: Bytes,
  columns: readonly Column[],
  primaryKey: readonly string[] = [],
): string {
  const isKey = (name: string, index: number): boolean =>
    primaryKey.length > 0 ? primaryKey.includes(name) : index === 0;
  return splitValues(row)
    .flatMap((value, index) => {
      const name = columns[index]?.name ?? `column ${index + 1}`;
      return isKey(name, index) || TELLING_COLUMNS.includes(name)
        ? [`${name}=${toText(readValue(value)).slice(0, 100)}`]
        : [];
    })
    .join(', ');
}
