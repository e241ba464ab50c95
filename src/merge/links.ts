import type { Row } from '../sql/records.js';
import { mapMentions, type Mentioned } from '../wordpress/mentions.js';
import { isOwnedBy, readParentId, SIDES, type TableModel } from './model.js';
import type { SideTables } from './tables.js';

/** A row's reference to another, in a column of its own or inside a value. */
export interface Link {
  target: TableModel;
  number: string;
  isOwned: boolean;
}

const MENU_KINDS: Record<string, Mentioned> = { post_type: 'posts', taxonomy: 'terms' };

/** Finds and changes what rows refer to. */
export class Links {
  private readonly menuKinds = new Map<TableModel, Map<string, Mentioned | undefined>>();

  constructor(private readonly tables: SideTables) {}

  list(model: TableModel, row: Row): Link[] {
    const links: Link[] = [];
    this.map(model, row, (link) => (links.push(link), link.number));
    return links;
  }

  /** `replace` gives another number, or undefined for none. The same row comes back if nothing changes. */
  map(model: TableModel, row: Row, replace: (link: Link) => string | undefined): Row {
    let mapped = row;
    for (const reference of model.parents) {
      const number = readParentId(reference, row);
      if (!number || number === '0' || reference.partial?.fits) continue;
      const other = replace({ target: reference.parent, number, isOwned: isOwnedBy(reference, row) }) ?? '0';
      if (other !== number) mapped = { ...mapped, [reference.column]: other };
    }
    if (!model.mentioned.posts && !model.mentioned.terms) return mapped;
    const replaceMention = (kind: Mentioned, number: string): string | undefined => {
      const target = model.mentioned[kind];
      return target ? replace({ target, number, isOwned: false }) : number;
    };
    return mapMentions(model.role, mapped, replaceMention, (item) => this.readMenuKinds(model).get(item));
  }

  private readMenuKinds(meta: TableModel): Map<string, Mentioned | undefined> {
    const known = this.menuKinds.get(meta);
    if (known) return known;
    const rows = SIDES.flatMap((side) => [
      ...this.tables.scan(side, meta, (row) => row.meta_key === '_menu_item_type', /_menu_item_type/),
    ]);
    const kinds = new Map(rows.map((row) => [row.post_id ?? '', MENU_KINDS[row.meta_value ?? '']]));
    this.menuKinds.set(meta, kinds);
    return kinds;
  }
}
