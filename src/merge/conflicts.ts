import type { Value } from '../sql/records.js';
import { toText } from '../support/bytes.js';
import { isSecretKey, MASK, maskText } from '../wordpress/secrets.js';
import type { Sides } from './model.js';
import { pickRow, toId, type Thing, type Things } from './things.js';

export type Winner = 'local' | 'remote';

export interface Conflict extends Sides<string | null> {
  kind: 'changed' | 'deleted' | 'unique' | 'id' | 'file' | 'mask';
  table: string;
  /** Such as `page "About" (42), post_title`. */
  subject: string;
  choices: Winner[];
}

export interface Question {
  kind: Conflict['kind'];
  thing: Thing;
  subject: string;
  shown: Sides<Value | undefined>;
  choices?: Winner[];
  /** If values are shown: the column and the keys that lead to them. */
  path?: string[];
}

/** The columns by which a table of settings names a row. */
const NAMING_COLUMN = /(?:^|_)(?:name|key|setting|option)$/i;

/** Applies the answers given so far, and collects the conflicts that have none. */
export class Verdicts {
  readonly open: Conflict[] = [];
  readonly settled: (Conflict & { kept: Winner })[] = [];
  /** The things in which the remote's side has won a conflict. */
  readonly yielded = new Set<Thing>();

  constructor(
    private readonly findAnswer: (conflict: Conflict) => Winner | undefined,
    /** Settles what is not worth a question. */
    private readonly presume?: (question: Question) => Winner | undefined,
  ) {}

  /** Until it is answered, the remote's side stands in. */
  ask(question: Question): Winner {
    const { kind, thing, subject, shown, path, choices = ['local', 'remote'] } = question;
    const presumed = this.presume?.(question);
    if (presumed && choices.includes(presumed)) return presumed;
    const isSecret = path !== undefined && [...listNames(thing), ...path].some(isSecretKey);
    const show = (value: Value | undefined): string | null =>
      value && !(kind === 'deleted' && value === 'deleted')
        ? isSecret
          ? MASK
          : toText(maskText(value))
        : (value ?? null);
    const [base, local, remote] = [show(shown.base), show(shown.local), show(shown.remote)];
    const conflict = { kind, table: thing.model.name, subject, base, local, remote, choices };
    const answer = this.findAnswer(conflict);
    const kept = answer && choices.includes(answer) ? answer : undefined;
    if (kept) this.settled.push({ ...conflict, kept });
    else this.open.push(conflict);
    if (kept !== 'local') this.yielded.add(thing);
    return kept ?? 'remote';
  }
}

function listNames(thing: Thing): string[] {
  const { role, surrogate, identity } = thing.model;
  if (role && !surrogate) return [];
  const named = Object.entries(pickRow(thing)).filter(
    ([column]) => identity.includes(column) || NAMING_COLUMN.test(column),
  );
  return named.map(([, value]) => value?.slice(0, 200) ?? '');
}

/** Names a thing as its site's editors know it. */
export function describeThing(
  thing: Thing,
  things: Things,
  row = thing.local[0] ?? thing.remote[0] ?? thing.base[0] ?? {},
): string {
  const { model } = thing;
  const read = (column: string): string => toText(row[column]?.slice(0, 320) ?? '').slice(0, 80);
  if (model.role === 'options') return `option ${read('option_name')}`;
  const owner = model.role === 'comments' ? undefined : model.parents.find(({ isOwned }) => isOwned);
  const parent = owner && things.find(owner.parent, toId(row[owner.column]));
  if (row.location_code && parent) return `the regions of ${describeThing(parent, things)}`;
  if (model.role === 'wc_tax_rate_classes') return `tax class "${read('slug')}"`;
  if (model.role === 'woocommerce_tax_rates')
    return `tax rate ${read('tax_rate')}% for ${read('tax_rate_country') || 'all countries'} (${read('tax_rate_id')})`;
  if (model.surrogate && parent?.model.role)
    return `meta ${read('meta_key')} of ${describeThing(parent, things)}`;
  // Without a key, a row is named by its values, and any of them may be a secret.
  const isKeyless = model.shape.primaryKey.length === 0;
  const hides = (column: string, index: number): boolean =>
    !(model.surrogate && column === 'meta_key') &&
    (isSecretKey(column) ||
      (isKeyless && model.identity.slice(0, index).some((other) => isSecretKey(read(other)))));
  const key = model.identity
    .map((column, index) =>
      !model.role && hides(column, index)
        ? MASK
        : isKeyless
          ? maskText(row[column] ?? '').slice(0, 80)
          : read(column),
    )
    .join(', ')
    .slice(0, 100);
  if (model.role === 'posts') return `${read('post_type')} "${read('post_title')}" (${key})`;
  if (model.role === 'terms') return `term "${read('name')}" (${key})`;
  if (model.role === 'users') return `user "${read('user_login')}" (${key})`;
  if (model.role === 'comments') return `comment by "${read('comment_author')}" (${key})`;
  if (row.attribute_name && row.attribute_id) return `attribute "${read('attribute_name')}" (${key})`;
  if (model.role === 'woocommerce_shipping_zones') return `shipping zone "${read('zone_name')}" (${key})`;
  if (model.role === 'wc_orders') return `${read('type') || 'order'} (${key})`;
  return `${model.name} (${key})${parent?.model.role ? ` of ${describeThing(parent, things)}` : ''}`;
}
