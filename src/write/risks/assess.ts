import type { LateLosses } from '../late.js';
import type { Draft, Plan } from '../plan.js';
import type { Write } from '../setting.js';
import { findActiveCode, findCodeRisks, listDeletedCode } from './active-code.js';
import { findChangedRisks } from './changed.js';
import { findBranchRisks, findDefinitionRisks, findIncompleteRisks, findLossRisks } from './database.js';
import { findConfigRisks, findForeignRisks, findPathRisks } from './files.js';
import { findPartRisks, toPartRisk } from './parts.js';
import { findFiringRisks, findPluginRisks, findThemeRisks } from './rows.js';
import { findTriggerRisks } from './triggers.js';
import { findStrandedOrderRisks } from './undo.js';

/** Gives a plan its risks. Each kind is one function in this folder. */
export async function assess<Found>(write: Write, draft: Draft<Found>): Promise<Plan<Found>> {
  const deleted = listDeletedCode(draft);
  const active = deleted.length > 0 ? await findActiveCode(write, draft) : undefined;
  const risks = [
    ...findLossRisks(draft),
    ...findIncompleteRisks(draft),
    ...(await findChangedRisks(write, draft)),
    ...findStrandedOrderRisks(write, draft),
    ...(await findPartRisks(write, draft)),
    ...findConfigRisks(draft),
    ...findCodeRisks(deleted, active),
    ...findForeignRisks(draft),
    ...findPathRisks(draft),
    ...(await findTriggerRisks(draft)),
    ...(await findFiringRisks(draft)),
    ...findDefinitionRisks(write, draft),
    ...findPluginRisks(draft),
    ...findThemeRisks(draft),
    ...findBranchRisks(draft),
  ];
  return { ...draft, risks };
}

/** The plan as it would have been, had all its losses been known. */
export function withLateLosses<Found>(plan: Plan<Found>, late: LateLosses): Plan<Found> {
  const { database, risks, undoes } = plan;
  if (!database?.comparison || database.kind === 'rows') return plan;
  const { losses = database.comparison.losses, harm } = late;
  const known = { ...plan, database: { ...database, comparison: { ...database.comparison, losses } } };
  const named = new Set(risks.flatMap(({ subjects }) => subjects));
  const parts = harm
    .map((one) => toPartRisk(one, undoes !== undefined))
    .filter(({ subjects }) => subjects.some((subject) => !named.has(subject)));
  return {
    ...known,
    risks: [...findLossRisks(known), ...risks.filter(({ kind }) => kind !== 'loss'), ...parts],
  };
}
