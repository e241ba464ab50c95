import { decodeRecord, encodeRecord, toRow, type Row, type RowRecord, type Value } from '../sql/records.js';
import { detach } from '../support/bytes.js';
import { Aliases } from './aliases.js';
import { Links } from './links.js';
import { SIDES, type Side, type Sides, type TableModel } from './model.js';
import { findLeadingId, type SideTables } from './tables.js';
import { SAME_SITE, type Crossing } from './views.js';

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
  /^(?:post_(?:type|status|title|name)|name|taxonomy|user_login|comment_(?:author|type))$/;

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
    for (const thing of wanted) Object.assign(thing, { base: [], local: [], remote: [], isOutline: false });
    this.fill(model, wanted, (record) => toRow(model.shape, detach(record)));
    return all;
  }

  /** For things that are only referred to. Those that were added, deleted or renamed on a side are loaded whole. */
  glance(model: TableModel, ids: Iterable<string>): Thing[] {
    const all = this.enter(model, ids);
    const wanted = all.filter(({ isOutline }) => isOutline === undefined);
    const placing = [...model.identity, ...model.parents.map(({ column }) => column)];
    const columns = model.shape.columns.filter(
      ({ name }) => placing.includes(name) || NAMING_COLUMNS.test(name),
    );
    const shape = { ...model.shape, columns };
    const indexes = columns.map((column) => model.shape.columns.indexOf(column));
    this.fill(model, wanted, (record) => {
      const values = decodeRecord(record);
      return toRow(shape, detach(encodeRecord(indexes.map((index) => values[index] ?? null))));
    });
    for (const thing of wanted) thing.isOutline = true;
    const differing = wanted.filter(({ base, local, remote }) => base !== local || base !== remote);
    this.load(
      model,
      differing.map(({ id }) => id),
    );
    return all;
  }

  /** The ids of things whose local rows are not the base's. */
  listChanged(model: TableModel, isNoise: (row: Row) => boolean): string[] {
    const ids = new Set<string>();
    for (const row of this.tables.listDiffering(model))
      if (!isNoise(row)) ids.add(detach(model.identify(row)));
    return [...ids];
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
      const thing = known.get(id) ?? { model, id, base: [], local: [], remote: [], isOutline: undefined };
      known.set(id, thing);
      return thing;
    });
  }

  private fill(model: TableModel, wanted: readonly Thing[], read: (record: RowRecord) => Row): void {
    if (wanted.length === 0) return;
    const keyShape = { ...model.shape, columns: model.identity.map((name) => ({ name, type: '' })) };
    const indexes = model.identity.map((column) =>
      model.shape.columns.findIndex(({ name }) => name === column),
    );
    const needed = Math.max(...indexes) + 1;
    const byId = new Map(wanted.map((thing) => [thing.id, thing]));
    const keys = wanted.map((thing) => [toRow(keyShape, thing.id), thing] as const);
    // Rewriting does not always lead back, so a key is also looked for as ours would be sent.
    const bySent = new Map<string, Thing>();
    for (const [key, thing] of keys) {
      const sent = this.crossing.toRemote(model, key);
      if (sent !== key) bySent.set(model.identify(sent), thing);
    }
    const findThing = (side: Side, values: Value[]): Thing | undefined => {
      if (side !== 'remote') return byId.get(encodeRecord(indexes.map((index) => values[index] ?? null)));
      const key: Row = {};
      model.identity.forEach((name, at) => (key[name] = values[indexes[at] ?? -1] ?? null));
      const seen = this.swapIds(model, key);
      return byId.get(model.identify(this.crossing.toLocal(model, seen))) ?? bySent.get(model.identify(seen));
    };
    const leading = findLeadingId(model);
    for (const side of SIDES) {
      const numbers = keys.map(([key]) => key[leading ?? ''] ?? '');
      const records = leading
        ? this.tables.select(
            side,
            model,
            leading,
            new Set(side === 'remote' ? numbers.map((one) => this.swapValue(model, leading, one)) : numbers),
          )
        : this.tables.list(side, model);
      for (const record of records) {
        const thing = findThing(side, decodeRecord(record, needed));
        if (!thing) continue;
        const row = side === 'remote' ? this.swapIds(model, read(record)) : read(record);
        if (thing[side].length === 0) thing[side] = [row];
        else thing[side].push(row);
      }
      if (side !== 'base')
        for (const thing of wanted) if (isEqual(thing[side], thing.base)) thing[side] = thing.base;
    }
  }
}

/** Sides that are equal share their rows, which saves memory and later comparisons. */
const isEqual = (a: readonly Row[], b: readonly Row[]): boolean =>
  a.length === b.length &&
  a.every((row, index) => Object.keys(row).every((name) => row[name] === b[index]?.[name]));
