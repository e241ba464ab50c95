import { mayHaveChangedDatabase } from '../snapshot/history.js';
import { Declined, toFailure } from '../support/errors.js';
import { describePages, SiteBroken } from '../write/check.js';
import { withLock } from '../write/lock.js';
import { mayAsk, type DatabaseWrite, type Write, type WriteSetting } from '../write/setting.js';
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
  if (!chosen?.hasBackup || !(isAutomatic || mayAsk(setting))) return undefined;
  if (!isAutomatic) controls.reporter.warn(broken.message);
  controls.reporter.note(
    `${isAutomatic ? 'Undoing' : 'This would undo'} run ${chosen.id}, which has broken ${destination.name}.`,
  );
  const undoing = {
    ...setting,
    command: `rollback ${chosen.id}`,
    choices: { simulate: false, yes: isAutomatic, strict: false, backsUp: true },
    writesFiles: chosen.folders.length > 0,
    writesDatabase: mayHaveChangedDatabase(chosen),
    skipsCheck: true,
  };
  try {
    const { run, hasNewCode = false } = await undo(undoing, { chosen, spared: {} });
    const still = await broken.check.findBroken(hasNewCode);
    const result =
      still.length > 0 ? `but ${describePages(still)} all the same` : 'and those pages work again';
    return `Run ${chosen.id} has been undone, ${result}.\nTo bring it back: ${describeUndo(run)}`;
  } catch (error) {
    const { message, state = '' } = toFailure(error);
    return error instanceof Declined
      ? undefined
      : `Undoing run ${chosen.id} failed: ${message}\n${state}\nTo try again: ${describeUndo(chosen)}`;
  }
}
