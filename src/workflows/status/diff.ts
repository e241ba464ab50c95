import { posix } from 'node:path';
import { MAX_FILE_BYTES } from '../../files/files.js';
import { isSameSignature, type Signature } from '../../files/signature.js';
import { EVERY_COMPONENT, type Component, type FileComponent } from '../../movefile/components.js';
import { loadForRemote } from '../../movefile/load.js';
import { LOCAL } from '../../movefile/movefile.js';
import type { Site } from '../../site/site.js';
import { toBytes } from '../../support/bytes.js';
import { EXIT, UsageError } from '../../support/errors.js';
import { pace, splitIntoBatches } from '../../support/pace.js';
import { settleAll } from '../../support/promises.js';
import { formatPatch, type Texts } from '../../ui/patch.js';
import type { Controls } from '../../ui/reporter.js';
import { resolveLayout } from '../../wordpress/layout.js';
import { parseSelector } from '../../wordpress/selector.js';
import { locateInComponent } from '../move/only.js';
import { readDatabases } from './database.js';
import { compareFiles, type FileDifference } from './files.js';
import { withBothSites, type CompareRequest, type Comparing } from './open.js';
import { listThings } from './things.js';

const FILES_AT_ONCE = 20;

/** Shows what would turn the remote's things into the local ones. With no selector, all that differ. */
export async function showDiff(
  request: CompareRequest & { selectors: string[] },
  controls: Controls,
): Promise<void> {
  const selectors = request.selectors.map(parseSelector);
  const things = selectors.filter(({ kind }) => kind !== 'file');
  const { paths } = loadForRemote(request).movefile.readEnvironment(LOCAL, {});
  const files = selectors.flatMap(({ kind, value }) =>
    kind === 'file'
      ? [locateInComponent(value, paths) ?? (['wordpress', posix.join('.', value)] as const)]
      : [],
  );
  const layout = resolveLayout(paths);
  const names = files.map(([component, below]) => posix.join(layout[component], below, '.'));
  const isAsked = (one: Component): boolean =>
    one === 'db'
      ? things.length > 0
      : files.some(([component]) => component === one) || names.some((name) => isWithin(layout[one], name));
  const components = selectors.length > 0 ? EVERY_COMPONENT.filter(isAsked) : request.components;

  await withBothSites({ ...request, components }, controls, async (comparing) => {
    const [databases, differences] = await settleAll([
      comparing.request.components.includes('db') ? readDatabases(comparing) : undefined,
      compareFiles(comparing),
    ]);
    const chosen = differences.filter(
      ({ name }) => names.length === 0 || names.some((one) => isWithin(name, one)),
    );
    const unlisted = files.filter(
      (_, index) => !chosen.some(({ name }) => isWithin(name, names[index] ?? '')),
    );
    for (const file of unlisted) chosen.push(...(await compareUnlisted(comparing, file)));
    const diffs: { name: string; diff: string }[] = [];
    const show = (texts: Texts): void => {
      const diff = formatPatch(texts, comparing.remote.name);
      if (diff) diffs.push({ name: texts.name, diff });
    };
    for await (const texts of pace(
      databases ? listThings(comparing, databases, things) : [],
      controls.signal,
    ))
      show(texts);
    for (const batch of splitIntoBatches(chosen, FILES_AT_ONCE))
      (await readFiles(comparing, batch)).forEach(show);
    if (diffs.length > 0) controls.reporter.setExitCode(EXIT.differences);
    controls.reporter.patch(diffs.map(({ diff }) => diff).join('\n') || 'No differences.', {
      environment: comparing.remote.name,
      diffs,
    });
  });
}

const isWithin = (path: string, folder: string): boolean =>
  folder === '.' || `${path}/`.startsWith(`${folder}/`);

/** Neither a mistyped path nor an excluded file must pass for one that is equal. */
async function compareUnlisted(
  { local, remote, controls }: Comparing,
  [component, below]: readonly [FileComponent, string],
): Promise<FileDifference[]> {
  const name = posix.join(local.layout[component], below);
  const look = async (site: Site): Promise<{ path?: string; signature?: Signature; isThere: boolean }> => {
    const path = `${site.locate(component)}/${below}`;
    const state = (await site.survey([path])).folders.get(path)?.state;
    if (state !== 'not a folder') return { isThere: state !== 'missing' };
    const [signature] = (await site.files.sign(site.locate(component), [toBytes(below)])).values();
    return { path, signature, isThere: true };
  };
  const [ours, theirs] = await settleAll([look(local), look(remote)]);
  if (!ours.isThere && !theirs.isThere)
    throw new UsageError(`Neither site has ${name}.`, { hint: 'Check the path.' });
  if (!ours.path && !theirs.path) controls.reporter.note(`In ${name}, what is excluded is not compared.`);
  if (isSameSignature(ours.signature ?? '', theirs.signature ?? '')) return [];
  controls.reporter.note(`A move would leave ${name} as it is.`);
  return [{ component, name, local: ours.path, remote: theirs.path }];
}

async function readFiles({ local, remote }: Comparing, files: readonly FileDifference[]): Promise<Texts[]> {
  const read = async (
    site: Site,
    side: 'local' | 'remote',
  ): Promise<Map<string | undefined, Buffer | undefined>> => {
    const paths = files.flatMap((file) => (isShown(file) && file[side]) || []);
    const contents = paths.length > 0 ? await site.files.readFiles(paths) : [];
    return new Map(paths.map((path, index) => [path, contents[index]]));
  };
  const [ours, theirs] = await settleAll([read(local, 'local'), read(remote, 'remote')]);
  return files.map((file) => {
    const contents = [ours.get(file.local), theirs.get(file.remote)];
    const isText =
      contents.some(Boolean) &&
      contents.every((content) => !content || (content.length < MAX_FILE_BYTES && !content.includes(0)));
    const [mine, other] = contents.map((content) => content?.toString());
    const unshown =
      file.local && file.remote ? 'The two differ.' : `Only ${file.local ? 'local' : remote.name} has it.`;
    return isText && mine !== other
      ? { name: file.name, local: mine, remote: other }
      : { name: file.name, note: `${unshown} It is not shown, being secret, large or no text.` };
  });
}

const isShown = ({ name }: FileDifference): boolean =>
  !/(?:^|\/)(?:wp-config[^/]*|movefile[^/]*|\.env[^/]*)$|\.(?:jpe?g|png|gif|webp|avif|pdf|zip|mp[34])$/i.test(
    name,
  );
