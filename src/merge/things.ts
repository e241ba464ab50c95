import {
  decodeRecord,
  encodeRecord,
  isInteger,
  toRecord,
  toRow,
  type Row,
  type RowRecord,
} from '../sql/records.js';
import { detach } from '../support/bytes.js';
import { subtract } from '../support/lists.js';
import { Aliases } from './aliases.js';
import { SAME_SITE, type Crossing } from './crossing.js';
import { Links } from './links.js';
import { SIDES, type Side, type Sides, type TableModel } from './model.js';
import { append, NO_ROWS, type Difference, type SideTables } from './tables.js';

/** One row, option or meta key, as each side has it. The remote's rows are as that site stores them, but for aliases. */
export interface Thing extends Sides<Row[]> {
  readonly model: TableModel;
  readonly id: string;
  /** Its rows have only the columns that name and place it, and those are alike on all sides. */
  isOutline?: boolean;
  /** `local` is not what the local site has, but what is offered of that. */
  isWithheld?: boolean;
}

const NAMING_COLUMNS =
  /^(?:post_(?:type|status|title|name)|name|slug|taxonomy|method_id|user_login|comment_(?:author|type))$/;

export const toId = (value: string | null | undefined): string => encodeRecord([value ?? null]);

/** The number of a post, term or user. */
export const readNumber = ({ id }: Thing): string => decodeRecord(id)[0] ?? '';

/** A row of it, from whichever side has one. */
export const pickRow = ({ base, local, remote }: Thing): Row => local[0] ?? base[0] ?? remote[0] ?? {};

/** Loads just the things that a merge has to look at. */
export class Things {
  readonly links: Links;
  private readonly loaded = new Map<TableModel, Map<string, Thing>>();

  constructor(
    readonly tables: SideTables,
    readonly crossing: Crossing = SAME_SITE,
    readonly aliases = new Aliases({}),
  ) {
    this.links = new Links(tables);
  }

  find(model: TableModel, id: string): Thing | undefined {
    return this.loaded.get(model)?.get(id);
  }

  load(model: TableModel, ids: Iterable<string>): Thing[] {
    const all = this.enter(model, ids);
    const wanted = all.filter(({ isOutline }) => isOutline !== false);
    if (wanted.length === 0) return all;
    for (const thing of wanted) Object.assign(thing, { base: NO_ROWS, remote: NO_ROWS, isOutline: false });
    const differences = this.tables.compare(model);
    const read = (record: RowRecord): Row => toRow(model.shape, detach(record));
    // Under a key of its own, a thing that differs has no other rows.
    const isKeyed = !model.surrogate && model.shape.primaryKey.length > 0;
    this.fill('base', model, isKeyed ? wanted.filter(({ id }) => !differences.has(id)) : wanted, read);
    for (const thing of wanted) applyDifference(thing, differences.get(thing.id));
    this.fill('remote', model, wanted, read);
    return all;
  }

  /** For things that are only referred to. Those that were added, deleted or renamed on a side are loaded whole. */
  glance(model: TableModel, ids: Iterable<string>): Thing[] {
    const all = this.enter(model, ids);
    const fresh = all.filter(({ isOutline }) => isOutline === undefined);
    if (fresh.length === 0) return all;
    const differences = this.tables.compare(model);
    const wanted = fresh.filter(({ id }) => !differences.has(id));
    const placing = [...model.identity, ...model.parents.map(({ column }) => column)];
    const columns = model.shape.columns.filter(
      ({ name }) => placing.includes(name) || NAMING_COLUMNS.test(name),
    );
    const shape = { ...model.shape, columns };
    const indexes = columns.map((column) => model.shape.columns.indexOf(column));
    const read = (record: RowRecord): Row => {
      const values = decodeRecord(record);
      return toRow(shape, detach(encodeRecord(indexes.map((index) => values[index] ?? null))));
    };
    for (const side of ['base', 'remote'] as const) this.fill(side, model, wanted, read);
    for (const thing of wanted) Object.assign(thing, { local: thing.base, isOutline: true });
    this.load(
      model,
      fresh.flatMap(({ id, isOutline, base, remote }) => (isOutline && base === remote ? [] : [id])),
    );
    return all;
  }

  /** The ids of things whose local rows are not the base's. */
  listChanged(model: TableModel, isNoise: (row: Row) => boolean): string[] {
    const ids: string[] = [];
    for (const [id, { base, local }] of this.tables.compare(model))
      if (!base.every(isNoise) || !local.every(isNoise)) ids.push(id);
    return ids;
  }

  *scan(side: Side, model: TableModel, isWanted: (row: Row) => boolean, trace?: RegExp): Generator<Row> {
    const see = (row: Row): Row => (side === 'remote' ? this.swapIds(model, row) : row);
    for (const row of this.tables.scan(side, model, (one) => isWanted(see(one)), trace)) yield see(row);
  }

  /** The ids of the things whose `column` has one of these numbers, on any side. */
  listHolding(
    model: TableModel,
    column: string,
    numbers: readonly string[],
    isWanted?: (row: Row) => boolean,
  ): string[] {
    const ids = new Set<string>();
    for (const side of SIDES) {
      const values = new Set(
        side === 'remote' ? numbers.map((one) => this.swapValue(model, column, one)) : numbers,
      );
      for (const record of this.tables.select(side, model, column, values)) {
        const row = toRow(model.shape, record);
        if (isWanted?.(row) ?? true)
          ids.add(
            detach(
              side === 'remote' ? this.identifyRemote(model, this.swapIds(model, row)) : model.identify(row),
            ),
          );
      }
    }
    return [...ids];
  }

  /** A key can hold the prefix, or the address. */
  identifyRemote(model: TableModel, row: Row): string {
    return model.identify(this.crossing.toLocal(model, model.pickKey(row)));
  }

  /** Between the ids of the two sites, in either direction. */
  swapIds(model: TableModel, row: Row): Row {
    return this.aliases.isEmpty ? row : this.aliases.swapRow(model, row, this.links);
  }

  private swapValue(model: TableModel, column: string, value: string): string {
    return this.aliases.isEmpty ? value : (this.swapIds(model, { [column]: value })[column] ?? value);
  }

  private enter(model: TableModel, ids: Iterable<string>): Thing[] {
    const known = this.loaded.get(model) ?? new Map<string, Thing>();
    this.loaded.set(model, known);
    return [...new Set(ids)].map((id) => {
      const thing = known.get(id) ?? {
        model,
        id,
        base: NO_ROWS,
        local: NO_ROWS,
        remote: NO_ROWS,
        isOutline: undefined,
      };
      known.set(id, thing);
      return thing;
    });
  }

  private fill(
    side: 'base' | 'remote',
    model: TableModel,
    wanted: readonly Thing[],
    read: (record: RowRecord) => Row,
  ): void {
    if (wanted.length === 0) return;
    const isRemote = side === 'remote';
    const keyShape = { ...model.shape, columns: model.identity.map((name) => ({ name, type: '' })) };
    const [leading = ''] = model.identity;
    const [byId, leads] = [new Map<string, Thing>(), new Set<string>()];
    for (const thing of wanted) {
      const key = toRow(keyShape, thing.id);
      const stored = isRemote ? this.swapIds(model, this.crossing.toRemote(model, key)) : key;
      byId.set(stored === key ? thing.id : model.identify(stored), thing);
      leads.add(stored[leading] ?? '');
    }
    // A pull rewrites more spellings of an address than a push writes.
    const mayHoldAddress =
      isRemote &&
      !model.role &&
      !model.shape.columns.every((column) => !model.identity.includes(column.name) || isInteger(column));
    const asked = new Map(mayHoldAddress ? wanted.map((thing) => [thing.id, thing]) : []);
    for (const record of this.tables.listAround(side, model, leading, leads)) {
      const id = model.identifyRecord(record);
      const thing =
        byId.get(id) ??
        (mayHoldAddress
          ? asked.get(this.identifyRemote(model, this.swapIds(model, toRow(keyShape, id))))
          : undefined);
      if (thing)
        thing[side] = append(thing[side], isRemote ? this.swapIds(model, read(record)) : read(record));
    }
    if (isRemote)
      for (const thing of wanted) if (isEqual(thing.remote, thing.base)) thing.remote = thing.base;
  }
}

/** Gives a thing its local rows. `base` may lack those that differ, if it has no others. */
function applyDifference(thing: Thing, difference: Difference | undefined): void {
  if (!difference) return void (thing.local = thing.base);
  if (thing.base.length <= difference.base.length) return void Object.assign(thing, difference);
  const { shape, surrogate = '' } = thing.model;
  const kept = subtract(thing.base, difference.base, (row) => toRecord(shape, row));
  thing.local = [...kept, ...difference.local].sort(
    (a, b) => Number(a[surrogate] ?? 0) - Number(b[surrogate] ?? 0),
  );
}

/** Sides that are equal share their rows, which saves memory and later comparisons. */
const isEqual = (a: readonly Row[], b: readonly Row[]): boolean =>
  a.length === b.length &&
  a.every((row, index) => Object.keys(row).every((name) => row[name] === b[index]?.[name]));
