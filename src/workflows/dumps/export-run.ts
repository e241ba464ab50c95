import { loadForSite } from '../../movefile/load.js';
import { replaySnapshot } from '../../snapshot/replay.js';
import { listNames, narrowSnapshot, type Snapshot } from '../../snapshot/snapshot.js';
import { formatReplay } from '../../sql/export.js';
import type { Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { STANDARD_STREAM } from '../../support/input.js';
import { writeOutput } from '../../support/output.js';
import { pace } from '../../support/pace.js';
import type { Controls } from '../../ui/reporter.js';
import { writeDumpHeader } from '../../wordpress/dump-identity.js';
import { findRun, reportDamaged } from '../history.js';
import { withProject } from '../project.js';
import { checkBackupDamage, createBackupFilter } from '../rollback/damage.js';
import type { ExportRequest } from './export.js';

/** Writes a run's backup as SQL. It needs no site. */
export async function exportBackup(
  { file = STANDARD_STREAM, ...request }: ExportRequest & { run: string },
  controls: Controls,
): Promise<void> {
  await withProject(loadForSite(request).movefile, [], controls, async ({ history, store }) => {
    const run = findRun({ history }, request.run, request.environment);
    if (!run.database || !run.hasBackup)
      throw new Failure(
        `Run ${run.id} has no database backup${run.elsewhere?.database ? ` here: it is on the machine of ${run.by}` : ''}.`,
        {
          hint: 'Choose another run from "wordmove history".',
        },
      );
    const [whole] = history.readSnapshots(run);
    const backup =
      whole &&
      narrowSnapshot(whole, createBackupFilter(listNames(whole), request.excludeTables, controls.reporter));
    if (!backup || !store.hasRowsOf(backup)) throw reportDamaged(run);
    checkBackupDamage(backup, run.id, controls.reporter);

    async function* format(snapshot: Snapshot): AsyncGenerator<Bytes> {
      yield writeDumpHeader({});
      yield* formatReplay(pace(replaySnapshot(store.packs, snapshot, true), controls.signal));
    }
    const step = controls.reporter.step(`Exporting the backup of run ${run.id}`);
    await writeOutput(file, format(backup), { isGzipped: file.endsWith('.gz') });
    step.done();
  });
}
