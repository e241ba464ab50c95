import { UsageError } from '../support/errors.js';
import { COMPONENT_SPELLINGS, type Action, type Component } from './components.js';
import { LOCAL, type Movefile } from './movefile.js';
import { environmentSchema, forbidSchema } from './schema.js';

/** What the environment forbids, together with what the top level and `local` forbid everywhere. */
export function readForbidden(movefile: Movefile, name: string, action: Action): Set<Component> {
  const environments = movefile.hasEnvironment(LOCAL) ? [LOCAL, name] : [name];
  const rules = [
    movefile.readBlock('forbid', forbidSchema),
    // A merge that failed may have been meant to bring a ban.
    ...environments.map(
      (one) => movefile.readKeys(one, environmentSchema.pick({ forbid: true }), ['<<']).forbid,
    ),
  ];
  const spellings = rules.flatMap((rule) => Object.entries(rule?.[action] ?? {}));
  return new Set(
    spellings.flatMap(([spelling, isForbidden]) => (isForbidden ? [COMPONENT_SPELLINGS.get(spelling)!] : [])),
  );
}

/** For commands other than push, which has other components to go on with. */
export function checkDatabaseWritable(
  movefile: Movefile,
  name: string,
  exception?: 'merge' | 'options',
): void {
  if (name === LOCAL || !readForbidden(movefile, name, 'push').has('db')) return;
  const { allow } = movefile.readKeys(name, environmentSchema.pick({ allow: true }));
  if (exception && allow.includes(exception)) return;
  const remedy = exception ? `add "allow: [${exception}]" under ${name}` : 'remove db from forbid.push there';
  throw new UsageError(`The movefile forbids writing the database of ${name}.`, {
    hint: `If you mean to, ${remedy}.`,
  });
}
