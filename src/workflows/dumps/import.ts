import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { listRemotes, loadForSite, type Choice } from '../../movefile/load.js';
import { LOCAL, Movefile } from '../../movefile/movefile.js';
import { parseAddress } from '../../rewrite/address.js';
import type { RewriteRules } from '../../rewrite/dump.js';
import { pairIdentities, PLACEHOLDER_IDENTITY, type Identity } from '../../rewrite/identity.js';
import { pairAddresses } from '../../rewrite/pairs.js';
import { describeIdentity, type Site } from '../../site/site.js';
import { looksLikeSql } from '../../sql/detect.js';
import { requireWholeDump } from '../../sql/dump-end.js';
import { readDump, type DumpPart } from '../../sql/dump-reader.js';
import { Failure, UsageError } from '../../support/errors.js';
import { openInput, STANDARD_STREAM } from '../../support/input.js';
import { writeOutput } from '../../support/output.js';
import { isFile } from '../../support/text-file.js';
import type { Controls, Step } from '../../ui/reporter.js';
import { detectIdentity } from '../../wordpress/dump-identity.js';
import { watch } from '../dumping.js';
import { withProject, type Project } from '../project.js';
import { buildRules, NO_REWRITING } from '../rewriting.js';
import type { Incoming } from '../write/database-write.js';
import { SiteWrite, type WriteChoices } from '../write/site-write.js';
import { Translation } from '../../wordpress/translation.js';
import { warnOfFindings } from '../../ui/findings.js';
import { Recorder } from '../../snapshot/recorder.js';
import type { Snapshot } from '../../snapshot/snapshot.js';

export interface ImportRequest extends Choice, WriteChoices {
  file: string;
  fromUrl?: string;
  adapts: boolean;
}

export async function importDatabase(request: ImportRequest, controls: Controls): Promise<void> {
  const { signal } = controls;
  const { movefile, name } = loadForSite(request);
  movefile.checkDatabaseWritable(name);
  if (request.fromUrl && !parseAddress(request.fromUrl))
    throw new UsageError('--from-url is not an address.', { hint: 'Write it like https://example.com.' });
  const environment = movefile.readEnvironment(name, { database: true, address: request.adapts });

  await withRereadable(request.file, signal, (file) =>
    withProject(movefile, [environment], controls, async (project, [site]) => {
      const write = new SiteWrite(
        site!,
        project,
        { ...request, command: `db import ${basename(request.file)}`, writesDatabase: true },
        controls,
      );
      await write.perform(async () => {
        const { head } = await openInput(file, signal);
        if (!looksLikeSql(head))
          throw new Failure(`${request.file} is ${head ? 'not an SQL dump' : 'empty'}.`, {
            hint: 'Check that it is the right file.',
          });
        await write.check();
        const rules = request.adapts
          ? await chooseRules({ ...request, file }, movefile, site!, controls)
          : NO_REWRITING;
        write.database!.incoming = offerFile(file, () => new Translation(rules), project, controls);
        await write.carryOut();
      });
      write.report(`Imported into ${name}`, { action: 'import' });
    }),
  );
}

function offerFile(
  file: string,
  createTranslation: () => Translation,
  { store, memory }: Project,
  { reporter, signal }: Controls,
): Incoming {
  let translation: Translation;
  async function* stream(step: Step): AsyncGenerator<DumpPart[]> {
    const { chunks } = await openInput(file, signal);
    yield* (translation = createTranslation()).applyTo(
      requireWholeDump(readDump(watch(chunks, step, signal))),
    );
  }
  const snapshot = async (step: Step): Promise<Snapshot> => {
    const recorder = new Recorder(store.packs, (shape) => memory.layouts.find(shape));
    for await (const parts of recorder.watch(stream(step))) void parts;
    return recorder.finish();
  };
  const finish: Incoming['finish'] = () => {
    warnOfFindings(translation.report, reporter);
    return translation.report;
  };
  return { stream, snapshot, finish, mustStream: true };
}

async function chooseRules(
  { file, fromUrl }: ImportRequest,
  movefile: Movefile,
  site: Site,
  { reporter, signal }: Controls,
): Promise<RewriteRules> {
  const detected = await detectIdentity(readDump((await openInput(file, signal)).chunks));
  const to = await site.identify();
  if (detected === PLACEHOLDER_IDENTITY) {
    // Left in, the placeholder path would be worse than the real one that a relative path leads to.
    const path = to.path?.startsWith('/') ? to.path : (await site.survey()).folders.get(site.root)?.realPath;
    return { pairs: pairIdentities(detected, { ...to, path }), skipColumns: [] };
  }
  const vhost = fromUrl ?? detected.vhost;
  if (vhost) reporter.note(`The dump is of ${vhost}.`);
  else
    reporter.warn(
      'The dump has no home or siteurl option, so no address is rewritten. --from-url gives one.',
    );
  const known = vhost ? findEnvironmentAt(vhost, movefile) : undefined;
  const aliases = [...(detected.aliases ?? []), ...(known?.aliases ?? [])];
  return buildRules(
    { ...known, vhost, aliases, path: detected.path ?? known?.path },
    to,
    movefile.readGlobal(),
  );
}

/** A dump of one of the movefile's sites is rewritten as a move from that site would be. */
function findEnvironmentAt(vhost: string, movefile: Movefile): Identity | undefined {
  const withoutScheme = (address: string): string => address.replace(/^https?:\/\//i, '');
  for (const name of [LOCAL, ...listRemotes(movefile)]) {
    try {
      const identity = describeIdentity(
        new Movefile(movefile.path, name).readEnvironment(name, { address: true }),
      );
      if (pairAddresses(withoutScheme(vhost), withoutScheme(identity.vhost!)).length === 0) return identity;
    } catch (error) {
      // A broken environment does not block the others.
      if (!(error instanceof UsageError)) throw error;
    }
  }
  return undefined;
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
