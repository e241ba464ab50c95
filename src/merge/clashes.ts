import type { Row } from '../sql/records.js';
import { toBytes } from '../support/bytes.js';
import { describeThing, type Verdicts } from './conflicts.js';
import { groupByModel, listFamily, loadDescendants } from './families.js';
import type { TableModel } from './model.js';
import type { Thing, Things } from './things.js';

type Outcomes = Map<Thing, Row[] | null>;

/** Something that no two rows may share. */
interface Rule {
  name: string;
  read(row: Row): string | undefined;
  /** The column of a slug. The loser of a clash gets another; under any other rule it has to go. */
  slug?: string;
  /** A live user is never removed to make room. */
  protectsRemote?: boolean;
}

/** Finds merged rows that would share a unique key or a slug with another of the remote's, and settles each. */
export function settleClashes(
  outcomes: Outcomes,
  things: Things,
  verdicts: Verdicts,
  viewRemote: (thing: Thing) => Row[],
): void {
  for (const [model, group] of groupByModel(
    [...outcomes.keys()].filter((thing) => outcomes.get(thing)?.length === 1),
  )) {
    for (const rule of listRules(model, things)) {
      const read = (rows: Row[] | null | undefined): string | undefined => rows?.[0] && rule.read(rows[0]);
      const claims = new Map(
        group.flatMap((thing) =>
          [read(outcomes.get(thing))].flatMap((value) =>
            value && value !== read(thing.remote) ? [[value, thing] as const] : [],
          ),
        ),
      );
      if (claims.size === 0) continue;
      const holders = things.load(
        model,
        [...things.scan('remote', model, (row) => claims.has(rule.read(row) ?? ''))].map((row) =>
          model.identify(row),
        ),
      );
      for (const holder of holders) {
        const claimant = claims.get(read(holder.remote) ?? '');
        if (
          !claimant ||
          read(outcomes.get(holder) ?? holder.remote) !== read(holder.remote) ||
          !outcomes.get(claimant)
        )
          continue;
        const [local, remote] = [claimant, holder].map((thing) => toBytes(describeThing(thing, things)));
        const subject = `${describeThing(claimant, things)}: its ${rule.name} is taken`;
        const loser =
          verdicts.ask(
            'unique',
            claimant,
            subject,
            { base: undefined, local, remote },
            rule.protectsRemote ? ['remote'] : undefined,
          ) === 'local'
            ? holder
            : claimant;
        if (rule.slug)
          outcomes.set(loser, [
            renameSlug((outcomes.get(loser) ?? viewRemote(loser))[0]!, rule.slug, model, things),
          ]);
        else if (loser === holder) outcomes.set(holder, []);
        else
          for (const member of claimant.remote.length > 0
            ? [claimant]
            : listFamily(claimant, loadDescendants([claimant], things)))
            outcomes.set(member, null);
      }
    }
  }
}

function listRules(model: TableModel, things: Things): Rule[] {
  const join = (values: (string | null | undefined)[]): string | undefined =>
    values.some((value) => value == null) ? undefined : JSON.stringify(values).toLowerCase();
  const onColumns = (columns: string[]): Rule => ({
    name: columns.join(', '),
    read: (row) => join(columns.map((name) => row[name])),
  });
  const declared = model.keys.unique
    .filter((columns) => columns.join() !== model.identity.join())
    .map(onColumns);
  if (model.role === 'users')
    return ['user_login', 'user_email'].map((name) => ({
      name,
      protectsRemote: true,
      read: (row) => join([row[name] || null]),
    }));
  if (model.role === 'posts') {
    const hasAddress = ({ post_status: status, post_type: type, post_name: name }: Row): boolean =>
      !!name &&
      !/^(?:(?:auto-)?draft|pending|trash)$/.test(status ?? '') &&
      !/^(?:revision|nav_menu_item|shop_|wp_)/.test(type ?? '');
    return [
      ...declared,
      {
        name: 'slug',
        slug: 'post_name',
        read: (row) =>
          hasAddress(row) ? join([row.post_type, row.post_name, row.post_parent ?? '0']) : undefined,
      },
    ];
  }
  const taxonomies =
    model.role === 'terms'
      ? model.children.find(({ child, isOwned }) => child.role === 'term_taxonomy' && isOwned)?.child
      : undefined;
  if (!taxonomies) return declared;
  const byTerm = new Map(
    (['local', 'remote'] as const).flatMap((side) =>
      [...things.scan(side, taxonomies, () => true)].map((row) => [row.term_id, row.taxonomy] as const),
    ),
  );
  return [
    ...declared,
    { name: 'slug', slug: 'slug', read: (row) => join([byTerm.get(row.term_id), row.slug]) },
  ];
}

/** As WordPress does: about-2, about-3. */
function renameSlug(row: Row, column: string, model: TableModel, things: Things): Row {
  const stem = `${row[column]!.slice(0, 190)}-`;
  const taken = new Set(
    (['local', 'remote'] as const).flatMap((side) =>
      [...things.scan(side, model, (other) => other[column]?.startsWith(stem) ?? false)].map(
        (other) => other[column],
      ),
    ),
  );
  let number = 2;
  while (taken.has(stem + number)) number++;
  return { ...row, [column]: stem + number };
}
