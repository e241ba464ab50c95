import { relative } from 'node:path';
import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import type { Drift } from '../../options/drift.js';
import { listOptionFiles, OptionFile, readWishes } from '../../options/files.js';
import type { Wish } from '../../options/yaml.js';
import { isList, isMap, serializeString, type PhpValue } from '../../php/values.js';
import { mayBeGateway } from '../../safe/gateways.js';
import { toText, type Bytes } from '../../support/bytes.js';
import { UsageError } from '../../support/errors.js';
import type { NonEmpty } from '../../support/lists.js';
import { listSome, matchGlobs } from '../../support/words.js';
import { describePath } from '../../ui/drift.js';
import type { Controls } from '../../ui/reporter.js';
import { onOneLine } from '../../ui/text.js';
import { withSites } from '../sites.js';
import { loadWishes, OPTION_NEEDS, readSiteOptions } from './shared.js';

type OptionFiles = [common: OptionFile, own: OptionFile];

export async function updateOptions(
  request: SiteChoice & { names: string[] },
  controls: Controls,
): Promise<void> {
  const { reporter } = controls;
  const { movefile, name } = loadForSite(request);
  const paths = listOptionFiles(movefile.folder, name);
  const wishes =
    request.names.length > 0 ? readWishes(paths, movefile.variables) : loadWishes(movefile, name);
  await withSites(movefile, [movefile.readEnvironment(name, OPTION_NEEDS)], controls, async ([site]) => {
    const globs = request.names.length > 0 ? request.names : [...wishes.keys()].map(toText);
    const { reconciler, values, isQuiet } = await readSiteOptions(await site.connect(), globs);
    const matches = (glob: string, option: Bytes): boolean => matchGlobs([glob]).test(toText(option));
    const known = [...new Set([...wishes.keys(), ...values.keys()])];
    const unmatched = globs.find((glob) => !known.some((option) => matches(glob, option)));
    if (unmatched)
      throw new UsageError(`${name} has no option "${unmatched}".`, {
        hint: 'Check the name. Put a glob in quotes, so that the shell leaves it.',
      });

    const files: OptionFiles = [new OptionFile(paths[0]), new OptionFile(paths[1])];
    const asked = known.filter((one) => globs.some((glob) => matches(glob, one)));
    // Applied elsewhere, those would hide a live site and stop its payments.
    const quieted = asked.filter((one) => isQuiet && (one === 'blog_public' || mayBeGateway(one)));
    if (quieted.length > 0)
      reporter.warn(
        `${name} is a quiet copy, so these are not taken from it: ${listSome(quieted.map(toText).map(onOneLine), 20)}.`,
      );
    for (const option of asked.filter((one) => !quieted.includes(one))) {
      const [wish, actual] = [wishes.get(option), values.get(option)];
      const root: NonEmpty<Bytes> = [serializeString(option)];
      const hidden = actual && reconciler.hide(actual);
      const edits = [
        ...(wish ? reconciler.findDrift(wish, actual, root) : []),
        ...(request.names.length > 0 ? findUnlisted(wish, hidden, root) : []),
      ];
      for (const { path, actual: value } of edits) {
        if (!writeValue(files, path, value))
          reporter.warn(
            `${describePath(path)} differs, but comes from a template tag or an alias, so it is left as it is.`,
          );
      }
    }
    const changed = files.filter(({ isChanged }) => isChanged);
    for (const file of changed) file.save();
    const updated = changed.map(({ path }) => relative('.', path));
    reporter.result(updated.length > 0 ? `Updated ${updated.join(' and ')}.` : 'The files are up to date.', {
      environment: name,
      updated,
    });
  });
}

/** Gives false where it cannot be written. The environment's file decides where it reaches as deep as the common one. */
function writeValue(
  [commonFile, ownFile]: OptionFiles,
  path: NonEmpty<Bytes>,
  value: PhpValue | undefined,
): boolean {
  const [common, own] = [commonFile.locate(path), ownFile.locate(path)];
  const isOwn = own.depth > 0 && (own.isWhole || own.depth === path.length || own.depth > common.depth);
  const file = isOwn ? ownFile : commonFile;
  return file.locate(path).depth >= path.length - 1 && file.set(path, value);
}

/** Naming an option tracks all of it, also the keys that the files do not list yet. */
function findUnlisted(
  wish: Wish | undefined,
  actual: PhpValue | undefined,
  path: NonEmpty<Bytes>,
): Pick<Drift, 'path' | 'actual'>[] {
  if (!wish) return [{ path, actual }];
  if (wish.kind !== 'map' || !isMap(actual) || (isList(actual) && actual.entries.size > 0)) return [];
  return [...actual.entries].flatMap(([key, inner]) =>
    findUnlisted(wish.entries.get(key), inner, [...path, key]),
  );
}
