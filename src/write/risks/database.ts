import { listWrittenTables } from '../../snapshot/rows.js';
import { count, listSome } from '../../support/words.js';
import { listLossesByKind } from '../../wordpress/losses.js';
import type { Draft, Risk } from '../plan.js';
import { mayHideTriggers } from '../triggers.js';

/** Orders, users, comments and posts that only the destination has. */
export function findLossRisks<Found>({ database }: Draft<Found>): Risk[] {
  return listLossesByKind(database?.comparison?.losses ?? []).map(({ amount, names, ids }) => ({
    kind: 'loss',
    message: `${amount} would be lost: ${names}.`,
    subjects: ids,
  }));
}

/** Live triggers that go with their tables. */
export function findTriggerRisks<Found>({ database }: Draft<Found>): Risk[] {
  if (!database?.comparison || database.kind === 'rows' || database.incoming.keepsTriggers) return [];
  const { target } = database.comparison;
  const [tables, programs] = [target.tables, target.programs].map((all) => all.map(({ name }) => name));
  const subjects = database.open.catalog.triggers
    .filter(({ name, table }) => tables?.includes(table) && !programs?.includes(name))
    .map(({ name }) => name);
  return subjects.length > 0
    ? [
        {
          kind: 'trigger',
          subjects,
          message: `${count(subjects.length, 'trigger')} would be dropped: ${listSome(subjects)}.`,
        },
      ]
    : [];
}

/** Single rows cannot be written without firing the triggers of their tables. */
export async function findFiringRisks<Found>({ database }: Draft<Found>): Promise<Risk[]> {
  if (database?.kind !== 'rows') return [];
  const { site, catalog } = database.open;
  const written = listWrittenTables(database.rows);
  const effect = 'What a trigger writes is not in this plan, and a rollback does not take it back.';
  if (written.length > 0 && (await mayHideTriggers(site, catalog))) {
    const message = `This may fire triggers, which MySQL hides from a user without the TRIGGER right. ${effect} If there are none, set "no_triggers: true" under database of ${site.name}.`;
    return [{ kind: 'trigger', message, subjects: ['hidden'] }];
  }
  const subjects = catalog.triggers.filter(({ table }) => written.includes(table)).map(({ name }) => name);
  const message = `This fires ${count(subjects.length, 'trigger')}: ${listSome(subjects)}. ${effect}`;
  return subjects.length > 0 ? [{ kind: 'trigger', message, subjects }] : [];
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
