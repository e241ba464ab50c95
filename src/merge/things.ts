import { scanRecords } from '../snapshot/rows.js';
import { findChangedRanges, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { encodeRecord, toRow, type Row } from '../sql/records.js';
import { detach } from '../support/bytes.js';
import type { Side, TableModel } from './model.js';

/** One row, option or meta key, as each side has it. The remote's rows are as that site stores them. */
export interface Thing extends Record<Side, Row[]> {
  model: TableModel;
  id: string;
}

export const toId = (value: string | null | undefined): string => encodeRecord([value ?? null]);

/** Loads just the things that a merge has to look at, by passing over whole tables. */
export class Things {
  private readonly loaded = new Map<TableModel, Map<string, Thing>>();

  /** `tables` are by the local name, on every side. */
  constructor(
    private readonly packs: Packs,
    private readonly tables: Record<Side, Map<string, TableSnapshot>>,
  ) {}

  find(model: TableModel, id: string): Thing | undefined {
    return this.loaded.get(model)?.get(id);
  }

  load(model: TableModel, ids: Iterable<string>): Thing[] {
    const known = this.loaded.get(model) ?? new Map<string, Thing>();
    this.loaded.set(model, known);
    const wanted = [...new Set(ids)];
    const fresh = new Map(
      wanted
        .filter((id) => !known.has(id))
        .map((id): [string, Thing] => [id, { model, id, base: [], local: [], remote: [] }]),
    );
    for (const side of fresh.size > 0 ? (['base', 'local', 'remote'] as const) : []) {
      for (const row of this.scan(side, model, (one) => fresh.has(model.identify(one))))
        fresh.get(model.identify(row))![side].push(row);
    }
    for (const [id, thing] of fresh) known.set(id, thing);
    return wanted.map((id) => known.get(id)!);
  }

  /** The ids of things whose local rows are not the base's. */
  listChanged(model: TableModel, isNoise: (row: Row) => boolean): string[] {
    const [base, local] = [this.tables.base.get(model.name), this.tables.local.get(model.name)];
    const ids = new Set<string>();
    for (const range of findChangedRanges(base?.ranges ?? {}, local?.ranges ?? {})) {
      const balance = new Map<string, number>();
      for (const [table, step] of [
        [base, 1],
        [local, -1],
      ] as const) {
        for (const record of scanRecords(this.packs, table, [range]))
          balance.set(record, (balance.get(record) ?? 0) + step);
      }
      const rows = [...balance]
        .filter(([, surplus]) => surplus !== 0)
        .map(([record]) => toRow(model.shape, record));
      for (const row of rows) if (!isNoise(row)) ids.add(detach(model.identify(row)));
    }
    return [...ids];
  }

  *scan(side: Side, model: TableModel, isWanted: (row: Row) => boolean): Generator<Row> {
    for (const record of scanRecords(this.packs, this.tables[side].get(model.name))) {
      if (isWanted(toRow(model.shape, record))) yield toRow(model.shape, detach(record));
    }
  }
}
