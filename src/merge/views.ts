import type { RowChange } from '../snapshot/rows.js';
import type { Row } from '../sql/records.js';
import { describeThing } from './conflicts.js';
import type { Sides, TableModel } from './model.js';
import type { Thing, Things } from './things.js';

export const isTrashed = ({ base }: Thing, [row]: Row[]): boolean =>
  row?.post_status === 'trash' && base.length > 0 && base[0]?.post_status !== 'trash';

export const isTrashMeta = ({ meta_key: key }: Row): boolean =>
  /^_wp_(?:trash_meta|desired_post_slug)/.test(key ?? '');

/** A merge reasons in the local site's terms. This brings the remote's rows into them, and the outcome back out. */
export class Views {
  private readonly known = new Map<Thing, Sides<Row[]>>();

  constructor(
    private readonly things: Things,
    private readonly isNoise: (model: TableModel, row: Row) => boolean,
  ) {}

  /** All three sides in the local site's terms, without noise. */
  of(thing: Thing): Sides<Row[]> {
    const known = this.known.get(thing);
    if (known) return known;
    const { model } = thing;
    if (thing.isOutline) this.things.load(model, [thing.id]);
    const quieten = (rows: Row[]): Row[] =>
      rows.some((row) => this.isNoise(model, row)) ? rows.filter((row) => !this.isNoise(model, row)) : rows;
    const [base, local, stored] = [quieten(thing.base), quieten(thing.local), quieten(thing.remote)];
    const remote = stored.map((row) => this.bringHome(model, row, base, local));
    const isAsStored = remote.every((row, index) => row === stored[index]);
    const isPlain = isAsStored && base === thing.base && local === thing.local && stored === thing.remote;
    const sides = isPlain ? thing : { base, local, remote };
    if (!isPlain) this.known.set(thing, sides);
    return sides;
  }

  has(thing: Thing, side: keyof Sides<unknown>): boolean {
    return thing[side].some((row) => !this.isNoise(thing.model, row));
  }

  /** A post that a side has put in the trash is as good as deleted there. */
  isAlive(thing: Thing, side: 'local' | 'remote'): boolean {
    return this.has(thing, side) && !isTrashed(thing, thing[side]);
  }

  /** A value that the remote keeps is written as it stands there, not as it comes back from two rewritings. */
  toChange(thing: Thing, rows: Row[]): RowChange {
    const { model } = thing;
    const { things } = this;
    const { crossing } = things;
    const viewed = this.of(thing).remote;
    const stored = thing.remote.filter((row) => !this.isNoise(model, row));
    const send = (row: Row): Row => {
      const index = viewed.includes(row)
        ? viewed.indexOf(row)
        : rows.length === 1 && viewed.length === 1
          ? 0
          : -1;
      const [seen, old] = [viewed[index], stored[index]];
      const { surrogate } = model;
      if (!seen || !old) {
        const sent = crossing.toRemote(model, row);
        const id = surrogate && row[surrogate];
        // One of several rows under a key is changed in place, which keeps their order.
        const isOwn = stored.some((one) => one[surrogate ?? ''] === id);
        const isFree = !rows.some(
          (other) => other !== row && other[surrogate ?? ''] === id && viewed.includes(other),
        );
        return !surrogate || (id && isFree && (isOwn || crossing.isReserved(model, id)))
          ? sent
          : { ...sent, [surrogate]: null };
      }
      const sent = { ...crossing.toRemote(model, row) };
      for (const name in sent)
        if (name === surrogate || row[name] === seen[name]) sent[name] = old[name] ?? null;
      return sent;
    };
    const before = things.aliases.isEmpty
      ? thing.remote
      : thing.remote.map((row) => things.swapIds(model, row));
    const after = rows.map((row) => things.swapIds(model, send(row)));
    return {
      table: crossing.renameTable(model.name),
      match: model.pickKey(before[0] ?? after[0] ?? {}),
      before,
      after,
      subject: describeThing(thing, things),
      origin: [model.name, thing.id],
      isMixed: !model.isSame(rows, this.of(thing).local),
    };
  }

  /** Rewriting does not always lead back: a value that is what ours would become counts as ours. */
  private bringHome(model: TableModel, row: Row, base: Row[], local: Row[]): Row {
    const { crossing } = this.things;
    const { columns } = model.shape;
    if (base.includes(row) && crossing.toRemote(model, row) === row) return row;
    const sentBase = base.map((own) => [own, crossing.toRemote(model, own)] as const);
    const [only, other] = sentBase;
    if (
      only &&
      !other &&
      columns.every(({ name }) => name === 'guid' || model.isSameValue(name, only[1], row))
    )
      return only[0] === only[1] && columns.every(({ name }) => only[0][name] === row[name]) ? row : only[0];
    const ours = [...sentBase, ...local.map((own) => [own, crossing.toRemote(model, own)] as const)];
    const home = { ...crossing.toLocal(model, row) };
    for (const name in home) {
      const [own] = ours.find(([, sent]) => model.isSameValue(name, sent, row)) ?? [];
      home[name] = own?.[name] ?? home[name] ?? null;
    }
    return home;
  }
}
