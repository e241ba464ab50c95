import { relative } from 'node:path';
import { readCatalog } from '../database/catalog.js';
import { readOptions } from '../database/facts.js';
import { loadForSite, type Choice } from '../movefile/load.js';
import type { Movefile } from '../movefile/movefile.js';
import { fromStored, Reconciler, showDrift, toStored, type Drift } from '../options/drift.js';
import { listOptionFiles, OptionFile, readWishes } from '../options/files.js';
import type { Wish } from '../options/yaml.js';
import { isList, isMap, readKey, toPhpString, type PhpValue } from '../php/values.js';
import type { Site } from '../site/site.js';
import { scanRecords, toRow, type RowChange } from '../snapshot/rows.js';
import { readShape } from '../sql/records.js';
import { toText, type Bytes } from '../support/bytes.js';
import { EXIT, UsageError } from '../support/errors.js';
import { isFile } from '../support/text-file.js';
import { count, matchGlobs } from '../support/words.js';
import type { Controls } from '../ui/reporter.js';
import { onOneLine } from '../ui/text.js';
import { withProject } from './project.js';
import { withSites } from './session.js';
import { describeEnd, findOptionsTable } from './translating.js';
import type { RowPlanner } from './write/row-write.js';
import { SiteWrite, type WriteChoices } from './write/site-write.js';

const NEEDS = { database: true, address: true };

export async function verifyOptions(choice: Choice, controls: Controls): Promise<void> {
  const { movefile, name } = loadForSite(choice);
  const wishes = loadWishes(movefile, name);
  await withSites(movefile, [movefile.readEnvironment(name, NEEDS)], controls, async ([site]) => {
    const { reconciler, values } = await readSite(site!, [...wishes.keys()].map(toText));
    const drift = [...wishes].flatMap(([option, wish]) =>
      reconciler.findDrift(wish, values.get(option), [toPhpString(option)]),
    );
    const text =
      drift.length > 0
        ? formatDrift(drift)
        : `${count(wishes.size, 'option')} on ${name} ${wishes.size === 1 ? 'is' : 'are'} as the files say.`;
    controls.reporter.result(text, { environment: name, drift: drift.map(describeDrift) });
    if (drift.length > 0) controls.reporter.setExitCode(EXIT.differences);
  });
}

export async function applyOptions(request: Choice & WriteChoices, controls: Controls): Promise<void> {
  const { movefile, name } = loadForSite(request);
  movefile.checkDatabaseWritable(name, 'options');
  const wishes = loadWishes(movefile, name);
  await withProject(movefile, [movefile.readEnvironment(name, NEEDS)], controls, async (project, [site]) => {
    let drift: Drift[] = [];
    const planRows: RowPlanner = async ({ tables: [table] }) => {
      const reconciler = new Reconciler((await describeEnd(site!, write.database!.catalog)).identity);
      const shape = readShape(table!.definition);
      const rows = new Map(
        [...scanRecords(project.store.packs, table)]
          .map((record) => toRow(shape, record))
          .map((row) => [row.option_name, row]),
      );
      drift = [];
      const changes = [...wishes].flatMap(([option, wish]): RowChange[] => {
        const row = rows.get(option);
        const actual = fromStored(row?.option_value ?? undefined);
        const found = reconciler.findDrift(wish, actual, [toPhpString(option)]);
        const repaired = reconciler.repair(actual, found);
        const after =
          repaired === undefined
            ? []
            : [{ autoload: 'yes', ...row, option_name: option, option_value: toStored(repaired) }];
        drift.push(...found);
        return found.length > 0
          ? [{ table: shape.name, match: { option_name: option }, before: row ? [row] : [], after }]
          : [];
      });
      if (drift.length > 0) controls.reporter[request.simulate ? 'result' : 'note'](formatDrift(drift));
      return { changes, creates: [], drops: [], recounts: [] };
    };
    const write: SiteWrite = new SiteWrite(
      site!,
      project,
      { ...request, command: 'options apply', writesDatabase: true, planRows },
      controls,
    );
    await write.perform(async () => {
      await write.check();
      const optionsTable = await findOptionsTable(site!, write.database!.catalog);
      write.database!.isOwnTable = (table) => table === optionsTable;
      await write.carryOut();
    });
    write.report(`Applied the options to ${name}`, {
      action: 'options apply',
      drift: drift.map(describeDrift),
    });
  });
}

export async function updateOptions(
  request: Choice & { names: string[] },
  controls: Controls,
): Promise<void> {
  const { reporter } = controls;
  const { movefile, name } = loadForSite(request);
  const paths = listOptionFiles(movefile.folder, name);
  const wishes =
    request.names.length > 0 ? readWishes(paths, movefile.variables) : loadWishes(movefile, name);
  await withSites(movefile, [movefile.readEnvironment(name, NEEDS)], controls, async ([site]) => {
    const globs = request.names.length > 0 ? request.names : [...wishes.keys()].map(toText);
    const { reconciler, values } = await readSite(site!, globs);
    const matches = (glob: string, option: Bytes): boolean => matchGlobs([glob]).test(toText(option));
    const known = [...new Set([...wishes.keys(), ...values.keys()])];
    const unmatched = globs.find((glob) => !known.some((option) => matches(glob, option)));
    if (unmatched)
      throw new UsageError(`${name} has no option "${unmatched}".`, {
        hint: 'Check the name. Put a glob in quotes, so that the shell leaves it.',
      });

    const files = paths.map((path) => new OptionFile(path));
    for (const option of known.filter((one) => globs.some((glob) => matches(glob, one)))) {
      const [wish, actual, root] = [wishes.get(option), values.get(option), [toPhpString(option)]];
      const hidden = actual && reconciler.hide(actual);
      const edits = [
        ...(wish ? reconciler.findDrift(wish, actual, root) : []),
        ...(request.names.length > 0 ? findUnlisted(wish, hidden, root) : []),
      ];
      for (const { path, actual: value } of edits) {
        // The environment's file decides where it reaches as deep as the common one.
        const [common, own] = files.map((file) => file.locate(path));
        const file =
          files[
            own!.depth > 0 && (own!.isWhole || own!.depth === path.length || own!.depth > common!.depth)
              ? 1
              : 0
          ]!;
        const canSet = file.locate(path).depth >= path.length - 1;
        if (!canSet || !file.set(path, value))
          reporter.warn(
            `${describePath(path)} differs, but comes from a template tag or an alias, so it is left as it is.`,
          );
      }
    }
    const changed = files.filter(({ isChanged }) => isChanged);
    for (const file of changed) file.save();
    reporter.result(
      changed.length > 0
        ? `Updated ${changed.map(({ path }) => relative('.', path)).join(' and ')}.`
        : 'The files are up to date.',
    );
  });
}

function loadWishes(movefile: Movefile, name: string): Map<Bytes, Wish> {
  const paths = listOptionFiles(movefile.folder, name);
  if (!paths.some(isFile))
    throw new UsageError(`There is no ${paths[0]}.`, {
      hint: 'Start tracking options with: wordmove options update blogname',
    });
  return readWishes(paths, movefile.variables);
}

async function readSite(
  site: Site,
  globs: string[],
): Promise<{ reconciler: Reconciler; values: Map<Bytes, PhpValue> }> {
  const catalog = await readCatalog(site.database);
  const table = await findOptionsTable(site, catalog);
  const rows =
    (await readOptions(site.database, catalog, table.slice(0, -'options'.length), globs)).get(table) ?? [];
  return {
    reconciler: new Reconciler((await describeEnd(site, catalog)).identity),
    values: new Map(rows.map((row) => [row.option_name, fromStored(row.option_value)!])),
  };
}

/** Naming an option tracks all of it, also the keys that the files do not list yet. */
function findUnlisted(
  wish: Wish | undefined,
  actual: PhpValue | undefined,
  path: Bytes[],
): Pick<Drift, 'path' | 'actual'>[] {
  if (!wish) return [{ path, actual }];
  if (wish.kind !== 'map' || !isMap(actual) || (isList(actual) && actual.entries.size > 0)) return [];
  return [...actual.entries].flatMap(([key, inner]) =>
    findUnlisted(wish.entries.get(key), inner, [...path, key]),
  );
}

const describePath = (path: readonly Bytes[]): string =>
  path.map((key) => toText(readKey(key)).replace(/^\0.*\0/, '')).join('.');

const describeDrift = (drift: Drift): { path: string; file: string | null; database: string | null } => ({
  path: describePath(drift.path),
  ...showDrift(drift),
});

function formatDrift(drift: readonly Drift[]): string {
  const show = (value: string | null): string => onOneLine((value ?? '(none)').slice(0, 300));
  return drift
    .map(describeDrift)
    .map(({ path, file, database }) => `${path}\n  files:    ${show(file)}\n  database: ${show(database)}`)
    .join('\n');
}
