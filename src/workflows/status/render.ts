import { Document } from 'yaml';
import type { Touch } from '../../merge/changes.js';
import type { TableModel } from '../../merge/model.js';
import type { NoiseFilter } from '../../merge/noise.js';
import type { SideTables } from '../../merge/tables.js';
import { toNode } from '../../options/yaml.js';
import { unserialize } from '../../php/values.js';
import { toRow, type Row, type Value } from '../../sql/records.js';
import { toText } from '../../support/bytes.js';
import { isSecretKey, MASK, maskText } from '../../wordpress/secrets.js';

/** One side of a comparison. */
export interface Viewing {
  tables: SideTables;
  side: 'base' | 'local';
  noise: NoiseFilter;
  hidesSecrets: boolean;
}

const CONTENT = /^(?:post|comment)_content$/;
const LONGEST_JSON = 4 * 1024 * 1024;

/** A thing as lines of text: its fields, its meta and terms, and then its content. Empty if the side lacks it. */
export function renderThing(model: TableModel, number: string, viewing: Viewing): string {
  const [row] = select(model, model.identity[0] ?? '', [number], viewing);
  if (!row) return '';
  if (model.role === 'options') return renderValue(number, row.option_value, viewing);
  const content = Object.entries(row).flatMap(([name, value]) =>
    CONTENT.test(name) && value ? [`\n${toText(value)}\n`] : [],
  );
  const parts = model.children.flatMap(({ child, column, isOwned }) => {
    const rows = isOwned && child.role !== 'comments' ? select(child, column, [number], viewing) : [];
    return rows.map((one) => renderPart(child, one, viewing)).sort();
  });
  return [
    renderFields(model, row, viewing),
    ...parts,
    ...(model.role === 'terms' ? renderItems(model, number, viewing) : []),
    ...content,
  ].join('');
}

/** Each under a heading. A revision only repeats its post, and a menu shows its items itself. */
export function renderParts(parts: readonly Touch[], viewing: Viewing): string {
  const texts = parts.map(({ model, number }) => {
    const [row] = select(model, model.identity[0] ?? '', [number], viewing);
    const isShown = row && row.post_type !== 'revision' && row.post_type !== 'nav_menu_item';
    return isShown ? `\n[${model.name} ${toText(number)}]\n${renderThing(model, number, viewing)}` : '';
  });
  return texts.join('');
}

export function renderLookup(
  { model, column }: NonNullable<Touch['lookup']>,
  number: string,
  viewing: Viewing,
): string {
  return select(model, column, [number], viewing)
    .map((row) => `${model.name}: ${renderRow(model, row, viewing)}`)
    .join('');
}

/** A row of a table, on one line. */
export function renderRow(model: TableModel, row: Row, viewing: Viewing): string {
  const isSecret =
    viewing.hidesSecrets &&
    Object.entries(row).some(
      ([name, value]) => /(?:^|_)(?:name|key)$/.test(name) && isSecretKey(value ?? ''),
    );
  const show = ([name, value]: [string, Value]): string =>
    `${name}=${JSON.stringify(value && toText(isSecret && /value$/.test(name) ? MASK : hide(name, value, viewing)))}`;
  return `${Object.entries(row)
    .filter(([name]) => name !== model.surrogate)
    .map(show)
    .join(' ')}\n`;
}

function renderFields(model: TableModel, row: Row, viewing: Viewing): string {
  const isShown = (name: string): boolean => !CONTENT.test(name) && !model.derived.includes(name);
  return Object.entries(row)
    .map(([name, value]) => (isShown(name) && value ? renderValue(name, value, viewing) : ''))
    .join('');
}

function renderPart(model: TableModel, row: Row, viewing: Viewing): string {
  if (model.surrogate) return renderValue(`meta ${row.meta_key}`, row.meta_value, viewing);
  if (model.role !== 'term_relationships') return renderFields(model, row, viewing);
  const taxonomy = model.parents.find(({ column }) => column === 'term_taxonomy_id')?.parent;
  const [link] = select(taxonomy, 'term_taxonomy_id', [row.term_taxonomy_id ?? ''], viewing);
  const [term] = select(taxonomy?.parents[0]?.parent, 'term_id', [link?.term_id ?? ''], viewing);
  return renderValue(link?.taxonomy ?? 'term', term?.name ?? row.term_taxonomy_id, viewing);
}

/** Of a menu. */
function renderItems(terms: TableModel, number: string, viewing: Viewing): string[] {
  const taxonomy = terms.findChild('term_taxonomy');
  const links = taxonomy?.findChild('term_relationships');
  const posts = links?.parents.find(({ column }) => column === 'object_id')?.parent;
  const menus = select(taxonomy, 'term_id', [number], viewing).filter((row) => row.taxonomy === 'nav_menu');
  const items = select(
    links,
    'term_taxonomy_id',
    menus.map((row) => row.term_taxonomy_id ?? ''),
    viewing,
  );
  return posts ? items.map(({ object_id: item }) => `\n${renderThing(posts, item ?? '', viewing)}`) : [];
}

/** Serialized data and JSON are opened as YAML. */
function renderValue(name: string, stored: Value | undefined, viewing: Viewing): string {
  const value = hide(name, stored ?? '', viewing);
  const tree = unserialize(value);
  const json = tree ? undefined : parseJson(toText(value));
  const document = new Document(json, { schema: tree ? 'failsafe' : 'core' });
  if (tree) document.contents = toNode(tree);
  const isOpened = tree !== undefined || json !== undefined;
  const text = isOpened ? document.toString({ lineWidth: 0 }).trimEnd() : toText(value);
  return isOpened || text.includes('\n')
    ? `${toText(name)}:\n${text.replace(/^/gm, '  ')}\n`
    : `${toText(name)}: ${text}\n`;
}

function parseJson(text: string): unknown {
  try {
    // Parsing would round a long number.
    const isExact = !/[:,[]\s*-?[\d.]{16}/.test(text);
    return /^[[{]/.test(text) && text.length <= LONGEST_JSON && isExact ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}

const hide = (name: string, value: string, { hidesSecrets }: Viewing): string =>
  hidesSecrets && value ? (isSecretKey(name) ? MASK : maskText(value)) : value;

function select(
  model: TableModel | undefined,
  column: string,
  values: readonly string[],
  { tables, side, noise }: Viewing,
): Row[] {
  if (!model || values.length === 0) return [];
  return [...tables.lookUp(side, model, column, values)]
    .map((record) => toRow(model.shape, record))
    .filter((row) => !noise.isNoise(model, row));
}
