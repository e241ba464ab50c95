import { count, listSome } from '../../support/words.js';
import { TERM_PARTS } from '../../wordpress/table-names.js';
import { listKnownStates } from '../marks/posts.js';
import type { Draft, Risk } from '../plan.js';
import type { Write } from '../setting.js';
import { findHarm, type Harm } from '../split.js';

/** Parts of things that are written without the things' own table. */
export async function findPartRisks<Found>(write: Write, plan: Draft<Found>): Promise<Risk[]> {
  const { database, undoes, base } = plan;
  if (!database?.comparison || database.kind === 'rows' || base) return [];
  const { open, incoming, comparison } = database;
  const { store, history } = write.project;
  // Of the other parts a rollback keeps the newer ones, or names their orders.
  const changes = comparison.delta.tables.filter(({ name }) => !undoes || TERM_PARTS.test(name));
  const landed = undoes && history.readLanded(undoes);
  const known = [...listKnownStates(write), ...(landed ? [landed] : [])];
  const split = { open, target: comparison.target, store, known, isBlind: incoming.mustStream };
  return (await findHarm(split, changes)).map((harm) => toPartRisk(harm, undoes !== undefined));
}

export function toPartRisk({ table, leftOut, noun, ids }: Harm, isUndo: boolean): Risk {
  const names = ids?.map((id) => `#${id}`);
  const amount = names ? count(names.length, noun) : `some ${noun}s`;
  const harmed = names ? `${amount} (${listSome(names)}) would` : `${noun}s may`;
  const advice = isUndo
    ? `To keep it, add: --exclude-tables ${table}`
    : 'Move those tables together, or leave all of them out.';
  return {
    kind: 'changed',
    message: `${table} is written without ${leftOut.join(' and ')}, so ${harmed} lose what it holds of them, or get another's. ${advice}`,
    subjects: (names ?? ['']).map((name) => `${table} ${name}`),
    lost: `what ${table} held of ${amount}${names ? `: ${listSome(names)}` : ''}`,
  };
}
