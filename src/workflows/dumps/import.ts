import { basename } from 'node:path';
import { skipsTriggers } from '../../database/client/options.js';
import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { checkDatabaseWritable } from '../../movefile/permissions.js';
import { parseAddress } from '../../rewrite/address.js';
import { findPairDoubt, inferPair } from '../../rewrite/pairs.js';
import { DumpEnd } from '../../sql/dump-end.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import { ALL_IN_ONE } from '../../sql/producers.js';
import { Failure, UsageError } from '../../support/errors.js';
import { openInput, STANDARD_STREAM } from '../../support/input.js';
import { settleAll } from '../../support/promises.js';
import { spool } from '../../support/spool.js';
import { isFile } from '../../support/text-file.js';
import { listSome } from '../../support/words.js';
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
import { onOneLine } from '../../ui/text.js';
import { fillPlaceholder, KeyClashes } from '../../wordpress/all-in-one.js';
import { surveyDump } from '../../wordpress/dump-identity.js';
import { renameTable } from '../../wordpress/table-names.js';
import { carryOut } from '../../write/apply.js';
import { planBranchEnding } from '../../write/branch/ending.js';
import type { Arrival, Draft, Incoming } from '../../write/plan.js';
import { createRecorder, watch } from '../../write/reading.js';
import { report } from '../../write/report.js';
import { refuseSafeSource, tellOfSafeCopy } from '../../write/safe-copy.js';
import type { DatabaseWrite, WriteChoices } from '../../write/setting.js';
import { planTables } from '../../write/tables/plan.js';
import { withCheckedLock } from '../checked-lock.js';
import { withProject } from '../project.js';
import { describeDump } from './describe-dump.js';
import { checkPrefixes, type DumpChoices } from './dump-prefix.js';
import { listLacking, refuseHarmful } from './guards.js';
import { recogniseDump } from './open-dump.js';

export interface ImportRequest extends SiteChoice, WriteChoices, TranslationChoices, DumpChoices {
  file: string;
  force?: boolean;
  /** More things to replace. */
  texts?: readonly (readonly [from: string, to: string])[];
}

/** Reads the dump from its start. */
type DumpReading = (end: DumpEnd, step?: Step, prefix?: string) => AsyncIterable<DumpPart[]>;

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
      const clashes = new KeyClashes();
      const outcome = await withCheckedLock(setting, async (write) => {
        return carryOut(
          write,
          await planImport(request, await openDump(file, request.file, clashes, signal), write),
        );
      });
      if (clashes.renamed.size > 0)
        controls.reporter.warn(
          `The dump has keys under two prefixes, so one of each is now called: ${listSome([...clashes.renamed].map(onOneLine))}.`,
        );
      report(setting, outcome, `Imported into ${name}`, { action: 'import' });
    }),
  );
}

async function openDump(
  path: string,
  name: string,
  clashes: KeyClashes,
  signal: AbortSignal,
): Promise<DumpReading> {
  const input = await openInput(path, signal);
  const dump = recogniseDump(input);
  if (!dump)
    throw new Failure(`${name} is ${input.head ? 'not an SQL dump' : 'empty'}.`, {
      hint: 'Check that it is the right file.',
    });
  return async function* read(end, step, prefix) {
    const { chunks } = await openInput(path, signal);
    yield* fillPlaceholder(
      end.require(dump.read(step ? watch(chunks, step, signal) : chunks)),
      clashes,
      prefix,
    );
  };
}

function offerFile(
  readDump: DumpReading,
  plan: PlannedTranslation,
  { project, database, controls: { reporter } }: DatabaseWrite,
): Incoming {
  const read = (step: Step, translation: Translation): AsyncIterable<DumpPart[]> =>
    translation.applyTo(readDump(new DumpEnd(), step));
  const stream: Incoming['stream'] = (step) => {
    const translation = new Translation(plan);
    const finish = (): Arrival => {
      warnOfFindings(translation.report, reporter);
      const { rows, replacements, leftovers } = translation.report;
      return { rows, replacements, leftovers };
    };
    return { parts: read(step, translation), finish };
  };
  const snapshot: Incoming['snapshot'] = async (step) => {
    const recorder = createRecorder(project);
    const translation = new Translation(plan);
    for await (const parts of recorder.watch(read(step, translation))) void parts;
    return { target: recorder.finish(), leftovers: translation.report.leftovers };
  };
  const keepsTriggers = database.catalog.triggers.length > 0 && skipsTriggers(database.site.databaseSettings);
  return { stream, snapshot, keepsTriggers, mustStream: true, origin: 'dump', isOwnTable: plan.isCovered };
}

async function planImport(
  request: ImportRequest,
  readDump: DumpReading,
  write: DatabaseWrite,
): Promise<Draft> {
  const {
    database,
    project: { movefile, global },
    controls: { reporter },
  } = write;
  const { site, catalog } = database;
  const end = new DumpEnd();
  const [first, destination] = await settleAll([surveyDump(readDump(end)), describeEnd(site, catalog)]);
  const prefix = end.producer === ALL_IN_ONE ? first.notedPrefix : undefined;
  const survey = prefix ? await surveyDump(readDump(new DumpEnd(), undefined, prefix)) : first;
  const source = describeDump(survey, destination, movefile, request, request.adapts ? reporter : undefined);
  if (request.adapts && source.identity.vhost) requireVhost(destination);
  if (request.adapts && !source.identity.vhost)
    reporter.warn(
      `The dump has no home or siteurl option${source.facts.subsites.length > 0 ? ' of the main site' : ''}, so no address is rewritten. --from-url gives one.`,
    );
  else if (request.adapts && !survey.isPortable) reporter.note(`The dump is of ${source.identity.vhost}.`);
  if (survey.hasNoTheme && end.producer === ALL_IN_ONE)
    reporter.warn(
      `${ALL_IN_ONE.name} leaves the active theme and plugins out of its dump. Switch them on again afterwards.`,
    );
  // Left in, the placeholder path would be worse than the real one that a relative path leads to.
  if (survey.isPortable && !destination.identity.path?.startsWith('/'))
    destination.identity.path = await site.findAbsoluteRoot();
  const plan = planTranslation(source, destination, request, global, reporter);
  for (const texts of request.texts ?? []) {
    const [doubt, pair, { pairs }] = [findPairDoubt(...texts), inferPair(...texts), plan.rules];
    if (doubt) reporter.warn(doubt);
    // The first of two equal matches wins, and the site's own pair has to set the scheme.
    plan.rules = { ...plan.rules, pairs: pair.kind === 'address' ? [...pairs, pair] : [pair, ...pairs] };
  }
  if (survey.isPortable) plan.rules = { ...plan.rules, skipColumns: [] };
  const preserving = await preserveOptions(plan, source, destination, site, catalog);
  refuseHarmful(survey, preserving, destination, request.force);
  if (!request.force) refuseSafeSource(source.name, survey.safeMark, site);
  const settings = site.environment.safe_copy;
  tellOfSafeCopy(site, preserving.marking, reporter);
  if (settings) reporter.note('The dump is made so once it is staged, and has no preview.');
  const masking = settings && {
    settings,
    prefix: plan.prefixes?.[1] ?? destination.prefix,
    statedPrefix: plan.keyPrefixes?.[1],
  };
  const incoming = offerFile((ending, step) => readDump(ending, step, prefix), preserving, write);
  const renamed = new Map(source.tables.filter(plan.isMoved).map((name) => [name, renameTable(plan, name)]));
  checkPrefixes(survey, renamed, plan.prefixes ?? [undefined, destination.prefix ?? ''], reporter);
  const brought = new Set(renamed.values());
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
    database: await planTables(write, database, {
      ...incoming,
      masking,
      marking: preserving.marking,
      seemsCut: end.seemsCut,
      lacking: end.isProven ? [] : listLacking(survey, plan, destination),
    }),
  };
}

/** The dump is read twice, first for its address, so one from a pipe is kept meanwhile. */
async function withRereadable(
  file: string,
  signal: AbortSignal,
  work: (file: string) => Promise<void>,
): Promise<void> {
  if (file !== STANDARD_STREAM && isFile(file)) return work(file);
  const kept = await spool((await openInput(file, signal)).chunks);
  await work(kept.path).finally(kept.remove);
}
