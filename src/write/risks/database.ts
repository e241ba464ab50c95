import { keepJsonSpelling } from '../../snapshot/json-spelling.js';
import { count, listSome } from '../../support/words.js';
import { listLossesByKind } from '../../wordpress/losses.js';
import { createWording } from '../dialects.js';
import type { Draft, Risk } from '../plan.js';
import type { Write } from '../setting.js';

/** Orders, users, comments and posts that only the destination has. */
export function findLossRisks<Found>({ database }: Draft<Found>): Risk[] {
  return listLossesByKind(database?.comparison?.losses ?? []).map(({ amount, names, ids }) => ({
    kind: 'loss',
    message: `${amount} would be lost: ${names}.`,
    subjects: ids,
  }));
}

export function findIncompleteRisks<Found>({ database }: Draft<Found>): Risk[] {
  const { lacking = [], seemsCut = false } = database && database.kind !== 'rows' ? database.incoming : {};
  const cause = 'It has no closing line, so it may be cut short.';
  if (lacking.length > 0) {
    const message = `The dump would leave the site without ${lacking.join(' or ')}. ${cause}`;
    return [{ kind: 'incomplete', message, subjects: lacking }];
  }
  const message = `The dump starts as mysqldump's do, but does not end so. ${cause}`;
  return seemsCut ? [{ kind: 'incomplete', message, subjects: ['its end'] }] : [];
}

/** What a table would lose on its way through another server. */
export function findDefinitionRisks<Found>({ project }: Write, { database }: Draft<Found>): Risk[] {
  if (!database?.comparison || database.kind === 'rows' || database.open.site.isLocal) return [];
  const {
    open,
    incoming: { origin },
    comparison: { current, target, delta },
  } = database;
  const wording = origin && createWording(origin, open.catalog, project.global);
  if (!wording) return [];
  const unchecked = delta.tables.filter(
    ({ before, after, ranges }) =>
      before && after && !ranges && wording.losesCheck(after.definition, before.definition),
  );
  const kept = database.kind === 'stream' ? keepJsonSpelling(project.store.packs, current, target) : target;
  const respelled = target.tables.filter((table, index) => table !== kept.tables[index]);
  const describe = (tables: readonly { name: string }[], start: string, end: string): Risk[] => {
    const names = tables.map(({ name }) => name);
    const subjects = names.map((name) => `${start} ${name}`);
    return names.length > 0
      ? [{ kind: 'definition', message: `${start} ${listSome(names)} ${end}`, subjects }]
      : [];
  };
  return [
    ...describe(unchecked, 'A CHECK of', 'would be dropped. The source could not keep it.'),
    ...describe(
      respelled,
      'JSON values in',
      'would be rewritten as MySQL keeps them, which rounds long numbers. A repeat move leaves them.',
    ),
  ];
}

export function findBranchRisks<Found>({ branch: ending }: Draft<Found>): Risk[] {
  if (!ending?.unmerged) return [];
  const {
    branch: { environment },
    unmerged,
  } = ending;
  const message = `The branch of ${environment} has unmerged work (${count(unmerged, 'change')}), which this replaces. "wordmove merge" would carry it over first.`;
  return [{ kind: 'branch', message, subjects: [environment] }];
}
