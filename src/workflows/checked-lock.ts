import { mayHaveChangedDatabase, type Run } from '../snapshot/history.js';
import { Declined, Differences, toFailure } from '../support/errors.js';
import { count, listSome } from '../support/words.js';
import { onOneLine } from '../ui/text.js';
import { isOfVisitor, listLossesByKind, type Loss } from '../wordpress/losses.js';
import { describePages, SiteBroken } from '../write/check.js';
import { withLock } from '../write/lock.js';
import { isStrict, mayAsk, type DatabaseWrite, type Write, type WriteSetting } from '../write/setting.js';
import { describeUndo } from '../write/state.js';
import { undo } from './rollback/undo.js';

/** `withLock`, but a run that has broken the site's pages is undone, where the movefile says so or the user agrees. */
export function withCheckedLock<T>(
  setting: WriteSetting & { writesDatabase: true },
  story: (write: DatabaseWrite) => Promise<T>,
): Promise<T>;
export function withCheckedLock<T>(setting: WriteSetting, story: (write: Write) => Promise<T>): Promise<T>;
export async function withCheckedLock<T>(
  setting: WriteSetting,
  story: (write: DatabaseWrite) => Promise<T>,
): Promise<T> {
  try {
    return await withLock(setting, (write) => story(write as DatabaseWrite));
  } catch (error) {
    if (error instanceof SiteBroken) error.state = (await takeBack(setting, error)) ?? error.state;
    throw error;
  }
}

/** Gives the state of the site, if that has changed. */
async function takeBack(setting: WriteSetting, broken: SiteBroken): Promise<string | undefined> {
  const { destination, project, controls } = setting;
  const chosen = project.history.list(destination.name).find(({ id }) => id === broken.run);
  const isAutomatic = destination.environment.verify?.rollback === true;
  if (isAutomatic && !setting.choices.backsUp)
    controls.reporter.warn('verify.rollback cannot undo a run with --no-backup.');
  if (!chosen?.hasBackup || !(isAutomatic || mayAsk(setting))) return undefined;
  if (!isAutomatic) controls.reporter.warn(broken.message);
  controls.reporter.note(
    `${isAutomatic ? 'Undoing' : 'This would undo'} run ${chosen.id}, which has broken ${destination.name}.`,
  );
  try {
    return await undoAndCheck(setting, broken, chosen, isAutomatic);
  } catch (error) {
    const { message, state = '' } = toFailure(error);
    return error instanceof Declined
      ? undefined
      : `Undoing run ${chosen.id} failed: ${message}\n${state}\nTo try again: ${describeUndo(chosen)}`;
  }
}

async function undoAndCheck(
  setting: WriteSetting,
  broken: SiteBroken,
  chosen: Run,
  isAutomatic: boolean,
  keepsDatabase = false,
): Promise<string> {
  const identify = ({ id, identity }: Loss): string => `${id} ${identity}`;
  const brought = new Set(broken.brought.map(identify));
  // The undoing of single rows keeps what others have written.
  const sparesVisitors = isAutomatic && isStrict(setting) && !chosen.database?.isRowByRow;
  const undoing = {
    ...setting,
    command: `rollback ${chosen.id}`,
    choices: {
      simulate: false,
      yes: isAutomatic,
      strict: false,
      backsUp: true,
      runsHooks: setting.choices.runsHooks,
    },
    writesFiles: chosen.folders.length > 0,
    writesDatabase: mayHaveChangedDatabase(chosen) && !keepsDatabase,
    skipsCheck: true,
    // Any rollback loses what the run brought, so of all risks only these count.
    isDear: sparesVisitors ? (loss: Loss) => isOfVisitor(loss) && !brought.has(identify(loss)) : undefined,
  };
  try {
    const {
      run,
      plan,
      advice,
      hasNewCode = false,
    } = await undo(undoing, { chosen, spared: { keepsDatabase } });
    const still = await broken.check.findBroken(hasNewCode);
    const result =
      still.length > 0 ? `but ${describePages(still)} all the same` : 'and those pages work again';
    return [
      `${keepsDatabase ? `The files of run ${chosen.id} have` : `Run ${chosen.id} has`} been undone, ${result}.`,
      ...listLossesByKind(
        (plan.database?.comparison?.losses ?? []).filter((loss) => !brought.has(identify(loss))),
      ).map(({ amount, names }) => `That has taken away ${amount}: ${names}.`),
      ...plan.risks.flatMap(({ changed }) =>
        changed
          ? `That has undone others' changes to ${count(changed.names.length, changed.noun)}: ${listSome(changed.names.map(onOneLine))}.`
          : [],
      ),
      ...advice,
      ...(still.length > 0
        ? ['If a hook clears a cache after a push, put it under hooks.rollback.after too, and run it now.']
        : []),
      `To bring it back: ${describeUndo(run)}`,
    ].join('\n');
  } catch (error) {
    if (!(error instanceof Differences) || keepsDatabase) throw error;
    const files = undoing.writesFiles ? await undoAndCheck(setting, broken, chosen, isAutomatic, true) : [];
    const kept = `Under --strict the database is not undone. ${error.message} To undo it all the same: ${describeUndo(chosen)} --no-strict`;
    return [files, kept].flat().join('\n');
  }
}
