import type { Bytes } from '../support/bytes.js';
import type { Column } from './table.js';

/** Whether a column can hold a value that strict mode refuses to write. */
export const mayNeedLenience = ({ type, size, charset = '' }: Column): boolean =>
  // MySQL 5.7 can lose the members of an ENUM in a wide character set, which only strict mode shows.
  type === 'ENUM'
    ? !/^(?:ucs2|utf16|utf32)/.test(charset)
    : /^(?:FLOAT|DOUBLE)$/.test(type) && size !== undefined;

/** A lenient writer leaves '' in an ENUM, and in a FLOAT(M,D) a limit that has been rounded past itself. `value` is SQL. */
export const needsLenience = (value: Bytes, column: Column): boolean =>
  mayNeedLenience(column) &&
  (column.type === 'ENUM'
    ? value === "''"
    : column.size !== undefined && Math.abs(Number(value)) >= 10 ** (column.size - (column.decimals ?? 0)));
