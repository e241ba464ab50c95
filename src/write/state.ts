import { LOCAL } from '../movefile/movefile.js';
import type { Run } from '../snapshot/history.js';
import { count } from '../support/words.js';
import { describeFileCounts, describeTotals, type DatabaseTotals } from '../ui/totals.js';
import { hasChanged, type RunFacts } from './journal.js';
import type { WriteSetting } from './setting.js';

/** For the history. */
export function summarize({ run, started, counts, totals }: RunFacts): string {
  return [
    started.length > 0 && `files: ${describeFileCounts(counts)}`,
    totals && describeDatabase(run, totals),
  ]
    .filter(Boolean)
    .join('; ');
}

/** For a run that has failed. */
export function describeState(facts: RunFacts, { writesFiles, writesDatabase }: WriteSetting): string {
  const { run } = facts;
  const undo = run.hasBackup ? `To undo this run: ${describeUndo(run)}` : 'No backup was made.';
  return [
    (writesFiles || facts.started.length > 0) && describeFileState(facts),
    writesDatabase && describeDatabaseState(run),
    ...(facts.advice ?? []),
    hasChanged(facts) && undo,
  ]
    .filter(Boolean)
    .join('\n');
}

function describeFileState({ run: { environment }, started, counts, hasAllFiles }: RunFacts): string {
  if (started.length === 0) return `No file on ${environment} has changed.`;
  if (hasAllFiles) return `The files on ${environment} are all the new ones: ${describeFileCounts(counts)}.`;
  return `Files on ${environment} are partly changed, in ${started.join(', ')}: ${describeFileCounts(counts)} so far. Running again completes them.`;
}

function describeDatabaseState({ environment, database }: Run): string {
  const subject = `The database on ${environment}`;
  if (database?.outcome === 'unknown')
    return `${subject} is either wholly old or wholly new: it could not be reached after the last write. The next run says which.`;
  return database?.outcome === 'new' ? `${subject} is wholly the new one.` : `${subject} is unchanged.`;
}

export const describeDatabase = ({ database }: Run, totals: DatabaseTotals): string =>
  database?.isRowByRow
    ? `${count(totals.rows, 'change')} in ${count(totals.tables, 'table')}`
    : describeTotals(totals);

export const describeUndo = ({ environment, id }: Run): string =>
  `wordmove rollback${environment === LOCAL ? '' : ` -e ${environment}`} ${id}`;
