import { listChanges, type Changes, type Touch } from '../../merge/changes.js';
import type { TableModel } from '../../merge/model.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import { readShape, toRow } from '../../sql/records.js';
import { toBytes } from '../../support/bytes.js';
import { UsageError } from '../../support/errors.js';
import type { Texts } from '../../ui/patch.js';
import { createTableFilter } from '../../wordpress/installs.js';
import { findSelectedTable, type Selector } from '../../wordpress/selector.js';
import type { Databases } from './database.js';
import type { Comparing } from './open.js';
import { findParts } from './parts.js';
import { renderLookup, renderParts, renderRow, renderThing, type Viewing } from './render.js';

/** Both sides' texts of what the selectors name in the database, or of all that differs there. */
export function* listThings(
  { project }: Comparing,
  { local, remote, noise, prefix }: Databases,
  selectors: readonly Selector[],
): Generator<Texts> {
  const changes = listChanges(project.store.packs, remote, local, noise);
  const render = (name: string, write: (viewing: Viewing) => string): Texts => {
    const view = (side: Viewing['side'], hidesSecrets = true): string =>
      write({ tables: changes.tables, side, noise, hidesSecrets });
    const [theirs, ours] = [view('base'), view('local')];
    const note =
      theirs === ours && view('base', false) !== view('local', false)
        ? 'Only hidden values differ.'
        : undefined;
    return { name, remote: theirs || undefined, local: ours || undefined, note };
  };
  const parts = findParts(changes, noise);
  const differing = new Set(parts.subjects.map(({ table, number }) => `${table} ${number}`));
  const renderWhole = (name: string, whole: Touch): Texts => {
    const write = (viewing: Viewing): string =>
      renderThing(whole.model, whole.number, viewing) + renderParts(parts.listParts(whole), viewing);
    const lookups = (viewing: Viewing): string =>
      [whole, ...parts.listParts(whole)]
        .flatMap((one) => parts.listLookups(one).map((lookup) => renderLookup(lookup, one.number, viewing)))
        .join('');
    const isTelling = (texts: Texts): boolean => texts.note !== undefined || texts.local !== texts.remote;
    const texts = render(name, write);
    if (isTelling(texts) || !differing.has(`${whole.model.name} ${whole.number}`)) return texts;
    // Lookups mostly repeat what is shown already.
    const more = render(name, (viewing) => write(viewing) + lookups(viewing));
    return isTelling(more) ? more : { ...texts, note: 'Only its revisions, or empty values, differ.' };
  };
  const wanted =
    selectors.length > 0
      ? selectors.flatMap((selector) => findSelected(selector, changes, prefix))
      : parts.subjects.flatMap(({ table, number, kind }) => {
          const model = changes.models.get(table);
          const word =
            model?.prefix === prefix && /^(?:post|term|user|option)s$/.test(model.role)
              ? model.role.slice(0, -1)
              : kind;
          return model ? [{ model, number, name: `${word}:${number ?? table}` }] : [];
        });
  for (const { model, number, name } of wanted) {
    const texts =
      number === undefined
        ? render(name, (viewing) => renderTable(model, viewing.side === 'base' ? remote : local, viewing))
        : renderWhole(name, { model, number });
    if (selectors.length > 0 && number !== undefined && !texts.local && !texts.remote)
      throw new UsageError(
        `Neither site has ${name}, or it is of what a merge ignores or preserve_options keeps.`,
        {
          hint: '"wordmove status --json" gives the selectors of what differs.',
        },
      );
    yield texts;
  }
}

function findSelected(
  { kind, value, text }: Selector,
  { models }: Changes,
  prefix: string,
): { model: TableModel; number?: string; name: string }[] {
  const isNamed = createTableFilter(
    { only: [[kind === 'table' ? value : prefix + findSelectedTable(kind)]], except: [] },
    [prefix],
  );
  const found = [...models.values()].filter(({ name }) => isNamed(name));
  if (found.length === 0)
    throw new UsageError(`Neither site has a table for ${text}.`, { hint: 'Check its name.' });
  return found.map((model) =>
    kind === 'table' ? { model, name: `table:${model.name}` } : { model, number: toBytes(value), name: text },
  );
}

/** Its columns, and the rows that the other side lacks. */
function renderTable(model: TableModel, snapshot: Snapshot, viewing: Viewing): string {
  const { tables } = viewing;
  const table = indexTables(snapshot).get(model.name);
  if (!table) return '';
  const lines = [
    `columns: ${readShape(table.definition)
      .columns.map(({ name }) => name)
      .join(', ')}\n`,
  ];
  for (const [record, surplus] of tables.listSurplus(model.name)) {
    const row = surplus > 0 === (viewing.side === 'base') ? toRow(model.shape, record) : undefined;
    if (row && !viewing.noise.isNoise(model, row)) lines.push(renderRow(model, row, viewing));
  }
  return lines.join('');
}
