import type { Value } from '../sql/records.js';
import { toText } from '../support/bytes.js';
import { toId, type Thing, type Things } from './things.js';
import type { Sides } from './values.js';

export type Winner = 'local' | 'remote';

export interface Conflict extends Sides<string | null> {
  kind: 'changed' | 'deleted' | 'unique' | 'id';
  table: string;
  /** Such as `page "About" (42), post_title`. */
  subject: string;
  choices: Winner[];
}

/** Applies the answers given so far, and collects the conflicts that have none. */
export class Verdicts {
  readonly open: Conflict[] = [];
  readonly settled: (Conflict & { kept: Winner })[] = [];

  constructor(private readonly findAnswer: (conflict: Conflict) => Winner | undefined) {}

  /** Until it is answered, the remote's side stands in. */
  ask(
    kind: Conflict['kind'],
    thing: Thing,
    subject: string,
    shown: Sides<Value | undefined>,
    choices: Winner[] = ['local', 'remote'],
  ): Winner {
    const [base = null, local = null, remote = null] = [shown.base, shown.local, shown.remote].map(
      (value) => value && toText(value),
    );
    const conflict = { kind, table: thing.model.name, subject, base, local, remote, choices };
    const answer = this.findAnswer(conflict);
    if (answer && choices.includes(answer)) {
      this.settled.push({ ...conflict, kept: answer });
      return answer;
    }
    this.open.push(conflict);
    return 'remote';
  }
}

/** Names a thing as its site's editors know it. */
export function describeThing(
  { model, base, local, remote }: Thing,
  things: Things,
  row = local[0] ?? remote[0] ?? base[0] ?? {},
): string {
  const read = (column: string): string => toText(row[column] ?? '').slice(0, 80);
  const key = model.identity.map(read).join(', ').slice(0, 100);
  if (model.role === 'options') return `option ${key}`;
  if (model.role === 'posts') return `${read('post_type')} "${read('post_title')}" (${key})`;
  const label = {
    terms: `term "${read('name')}"`,
    users: `user "${read('user_login')}"`,
    comments: `comment by "${read('comment_author')}"`,
  }[model.role];
  if (label) return `${label} (${key})`;
  const owner = model.parents.find(({ isOwned }) => isOwned);
  const parent = owner && things.find(owner.parent, toId(row[owner.column]));
  const own = model.surrogate ? `meta ${read('meta_key')}` : `${model.name} (${key})`;
  return parent && parent.model.role
    ? `${own} of ${describeThing(parent, things)}`
    : model.surrogate
      ? `${model.name} (${key})`
      : own;
}
