import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { skipsTriggers } from '../../database/client/options.js';
import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { checkDatabaseWritable } from '../../movefile/permissions.js';
import { parseAddress } from '../../rewrite/address.js';
import { looksLikeSql } from '../../sql/detect.js';
import { requireWholeDump } from '../../sql/dump-end.js';
import { readDump, type DumpPart } from '../../sql/dump-reader.js';
import { Failure, UsageError } from '../../support/errors.js';
import { openInput, STANDARD_STREAM } from '../../support/input.js';
import { writeOutput } from '../../support/output.js';
import { settleAll } from '../../support/promises.js';
import { isFile } from '../../support/text-file.js';
import { describeEnd, requireVhost } from '../../translation/ends.js';
import {
  planTranslation,
  preserveOptions,
  type PlannedTranslation,
  type TranslationChoices,
} from '../../translation/plan.js';
import { Translation } from '../../translation/translation.js';
import type { Controls, Step } from '../../ui/reporter.js';
import { warnOfFindings } from '../../ui/rewrite-findings.js';
import { surveyDump } from '../../wordpress/dump-identity.js';
import { renameTable } from '../../wordpress/table-names.js';
import { carryOut } from '../../write/apply.js';
import { planBranchEnding } from '../../write/branch/ending.js';
import { withLock } from '../../write/lock.js';
import type { Arrival, Draft, Incoming } from '../../write/plan.js';
import { createRecorder, watch } from '../../write/reading.js';
import { report } from '../../write/report.js';
import type { DatabaseWrite, WriteChoices } from '../../write/setting.js';
import { planTables } from '../../write/tables/plan.js';
import { withProject } from '../project.js';
import { describeDump } from './describe-dump.js';

export interface ImportRequest extends SiteChoice, WriteChoices, TranslationChoices {
  file: string;
  fromUrl?: string;
}

export async function importDatabase(request: ImportRequest, controls: Controls): Promise<void> {
  const { signal } = controls;
  const { movefile, name } = loadForSite(request);
  checkDatabaseWritable(movefile, name);
  if (request.fromUrl && !parseAddress(request.fromUrl))
    throw new UsageError('--from-url is not an address.', { hint: 'Write it like https://example.com.' });
  const environment = movefile.readEnvironment(name, { database: true, address: request.adapts });

  await withRereadable(request.file, signal, (file) =>
    withProject(movefile, [environment], controls, async (project, [destination]) => {
      const command = `db import ${basename(request.file)}`;
      const setting = {
        destination,
        command,
        choices: request,
        project,
        controls,
        writesDatabase: true,
      } as const;
      const outcome = await withLock(setting, async (write) => {
        const { head } = await openInput(file, signal);
        if (!looksLikeSql(head))
          throw new Failure(`${request.file} is ${head ? 'not an SQL dump' : 'empty'}.`, {
            hint: 'Check that it is the right file.',
          });
        return carryOut(write, await planImport({ ...request, file }, write));
      });
      report(setting, outcome, `Imported into ${name}`, { action: 'import' });
    }),
  );
}

function offerFile(
  file: string,
  plan: PlannedTranslation,
  { project, database, controls: { reporter, signal } }: DatabaseWrite,
): Incoming {
  async function* read(step: Step, translation: Translation): AsyncGenerator<DumpPart[]> {
    const { chunks } = await openInput(file, signal);
    yield* translation.applyTo(requireWholeDump(readDump(watch(chunks, step, signal))));
  }
  const stream: Incoming['stream'] = (step) => {
    const translation = new Translation(plan);
    const finish = (): Arrival => {
      warnOfFindings(translation.report, reporter);
      return { rows: translation.report.rows, replacements: translation.report.replacements };
    };
    return { parts: read(step, translation), finish };
  };
  const snapshot: Incoming['snapshot'] = async (step) => {
    const recorder = createRecorder(project);
    for await (const parts of recorder.watch(read(step, new Translation(plan)))) void parts;
    return { target: recorder.finish() };
  };
  const keepsTriggers = database.catalog.triggers.length > 0 && skipsTriggers(database.site.databaseSettings);
  return { stream, snapshot, keepsTriggers, mustStream: true, origin: 'dump', isOwnTable: plan.isCovered };
}

async function planImport(request: ImportRequest, write: DatabaseWrite): Promise<Draft> {
  const {
    database,
    project: { movefile, global },
    controls: { reporter, signal },
  } = write;
  const { site, catalog } = database;
  const [survey, destination] = await settleAll([
    openInput(request.file, signal).then(({ chunks }) => surveyDump(readDump(chunks))),
    describeEnd(site, catalog),
  ]);
  const source = describeDump(survey, destination, movefile, request.fromUrl);
  if (request.adapts && source.identity.vhost) requireVhost(destination);
  if (request.adapts && !source.identity.vhost)
    reporter.warn(
      'The dump has no home or siteurl option, so no address is rewritten. --from-url gives one.',
    );
  else if (request.adapts && !survey.isPortable) reporter.note(`The dump is of ${source.identity.vhost}.`);
  // Left in, the placeholder path would be worse than the real one that a relative path leads to.
  if (survey.isPortable && !destination.identity.path?.startsWith('/'))
    destination.identity.path = await site.findAbsoluteRoot();
  const plan = planTranslation(source, destination, request, global, reporter);
  if (survey.isPortable) plan.rules = { ...plan.rules, skipColumns: [] };
  const incoming = offerFile(
    request.file,
    await preserveOptions(plan, source, destination, site, catalog),
    write,
  );
  const brought = new Set(source.tables.filter(plan.isMoved).map((name) => renameTable(plan, name)));
  // A dump of a few tables leaves the others as they are.
  const isWhole =
    catalog.tables.every(({ name }) => brought.has(name) || !plan.isCovered(name)) &&
    !request.tables?.length &&
    !request.excludeTables?.length;
  const replacement = site.isLocal
    ? {
        local: database,
        prefix: destination.prefix,
        isReplaced: (table: string) => isWhole || brought.has(table),
      }
    : { isReplaced: () => isWhole };
  const branch = await planBranchEnding(write, replacement);
  return {
    destination: site,
    ends: [source, destination],
    branch,
    database: await planTables(write, database, incoming),
  };
}

/** The dump is read twice, first for its address, so one from a pipe is kept in a private folder meanwhile. */
async function withRereadable(
  file: string,
  signal: AbortSignal,
  work: (file: string) => Promise<void>,
): Promise<void> {
  if (file !== STANDARD_STREAM && isFile(file)) return work(file);
  const folder = await mkdtemp(join(tmpdir(), 'wordmove-'));
  try {
    await writeOutput(join(folder, 'dump.sql'), (await openInput(file, signal)).chunks, { isGzipped: false });
    await work(join(folder, 'dump.sql'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
