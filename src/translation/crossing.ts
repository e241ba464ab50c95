import { createRowFormatter, toStatement } from '../database/dump-parts.js';
import type { Branch } from '../merge/branch.js';
import type { Crossing } from '../merge/crossing.js';
import type { TableModel } from '../merge/model.js';
import type { Rows, Statement } from '../sql/dump-reader.js';
import { parseValue, readShape, toRecord, type Row } from '../sql/records.js';
import { splitValues } from '../sql/rows.js';
import type { Bytes } from '../support/bytes.js';
import { Translation, type TranslationPlan } from './translation.js';

type Carrier = (row: Row) => Row;

interface Carriers {
  definition: Bytes;
  up: Carrier;
  down: Carrier;
}

/** Carries single rows through the translations that a push and a pull would use. */
export function createCrossing(
  up: TranslationPlan,
  down: TranslationPlan,
  blocks: Branch['blocks'],
): Crossing & { translateDefinition(model: TableModel): Bytes } {
  // No feed has seen a row that is new here, so its guid can follow too.
  const toRemote = new Translation({
    userOptions: new Set(),
    ...up,
    isMoved: undefined,
    rules: { ...up.rules, skipColumns: [] },
  });
  const toLocal = new Translation({
    ...down,
    userOptions: new Set(),
    isMoved: undefined,
    rules: { ...down.rules, ignoresLengths: true },
  });
  const define = (translation: Translation, definition: Bytes): Bytes =>
    (translation.apply(toStatement(definition))[0] as Statement).text;
  const carriers = new Map<TableModel, Carriers>();
  const find = (model: TableModel): Carriers => {
    const known = carriers.get(model);
    if (known) return known;
    const definition = define(toRemote, model.definition);
    define(toLocal, definition);
    const made = {
      definition,
      up: createCarrier(toRemote, model.definition),
      down: createCarrier(toLocal, definition),
    };
    carriers.set(model, made);
    return made;
  };
  return {
    isReserved({ name }, id) {
      const block = blocks[name];
      return block !== undefined && BigInt(id) >= BigInt(block[0]) && BigInt(id) <= BigInt(block[1]);
    },
    toRemote: (model, row) => find(model).up(row),
    toLocal: (model, row) => find(model).down(row),
    renameTable: (name) => toRemote.renameTable(name),
    translateDefinition: (model) => find(model).definition,
  };
}

/** It also takes part of a row, and gives back each value that stays as the very string that it was. */
function createCarrier(translation: Translation, definition: Bytes): Carrier {
  const shape = readShape(definition);
  const format = createRowFormatter(shape);
  return (row) => {
    if (!translation.mayChange(shape.name, row)) return row;
    const part = format([toRecord(shape, row)]);
    const [[sql = ''], [translated = '']] = [part.rows, (translation.apply(part)[0] as Rows).rows];
    if (translated === sql) return row;
    const values = splitValues(translated).map(parseValue);
    const carried = { ...row };
    shape.columns.forEach(({ name }, index) => {
      const value = values[index] ?? null;
      if (name in row && value !== row[name]) carried[name] = value;
    });
    return carried;
  };
}
