import { about, type Command } from '../../database/connection.js';
import type { WorkNames } from '../../database/work-names.js';
import { quoteName } from '../../sql/quote.js';
import { hasSyntax, tokenize } from '../../sql/tokens.js';
import { orderViews } from '../../sql/view-order.js';
import type { Bytes } from '../../support/bytes.js';
import { applyEdits } from '../../support/edits.js';
import { Failure } from '../../support/errors.js';
import type { Program } from './programs.js';
import type { Staging } from './staging.js';

/**
 * Keys and triggers follow a table through a rename, so they are put on the staged tables and hold from the first
 * moment that those are live. All that can only be made after the swap is tried here first, under a work name.
 */
export function* attachToStagedTables(staging: Staging, names: WorkNames): Generator<Command> {
  const findWorkName = (table = ''): string => staging.findTable(table).workName;
  yield { sql: 'SET NAMES utf8mb4', purpose: 'finish loading' };
  for (const { subject, workName } of staging.constraints) {
    const parent = staging.tables.get(subject.parent ?? '')?.workName;
    const sql = `ALTER TABLE ${quoteName(findWorkName(subject.table))} ADD ${subject.write(workName, parent)}`;
    yield { sql, purpose: `add a constraint to ${subject.table}` };
  }
  for (const { subject, workName } of staging.triggers) {
    yield* subject.create(workName, findWorkName(subject.table));
    yield* tryLocking(findWorkName(subject.table), subject.name);
  }
  yield* tryPuttingBack(staging, names);
  yield* tryPrograms(staging, names);
}

const tryLocking = (table: string, trigger: string): Command[] =>
  about(`lock the table of the trigger ${trigger}`, `LOCK TABLES ${quoteName(table)} WRITE`, 'UNLOCK TABLES');

/** A live trigger goes with its table, so a rollback must be able to make it again. */
function tryPuttingBack({ catalog, tables, triggers }: Staging, names: WorkNames): Command[] {
  const going = catalog.triggers.flatMap((trigger) => {
    const staged = tables.get(trigger.table);
    return staged ? [{ ...trigger, stagedTable: staged.workName }] : [];
  });
  const unreadable = going.find(({ isReadable }) => !isReadable);
  if (unreadable)
    throw new Failure(
      `Replacing ${unreadable.table} would drop its trigger ${unreadable.name}, which this user can neither read nor put back.`,
      { hint: "Give the database's user the TRIGGER right, or leave that table out with --exclude-tables." },
    );
  if (!going[0] || triggers.length > 0) return [];
  const [probe, table] = [quoteName(names.next()), going[0].stagedTable];
  return [
    ...about(
      `make sure that the live trigger ${going[0].name} of ${going[0].table} could be put back`,
      `CREATE TRIGGER ${probe} BEFORE INSERT ON ${quoteName(table)} FOR EACH ROW DO 0`,
      `DROP TRIGGER ${probe}`,
    ),
    ...tryLocking(table, going[0].name),
  ];
}

function* tryPrograms({ programs, tables }: Staging, names: WorkNames): Generator<Command> {
  const all = [...programs.values()];
  const drop = ({ type, name }: Program, probe: string): Command[] =>
    about(`replace the ${type.toLowerCase()} ${name}`, `DROP ${type} ${quoteName(probe)}`);
  const routines = all.filter(({ type }) => type === 'PROCEDURE' || type === 'FUNCTION');
  for (const routine of routines) {
    const probe = names.next();
    yield* [...routine.create(probe), ...drop(routine, probe)];
  }

  const standIns = new Map([...tables].map(([name, { workName }]) => [name, workName]));
  const probes: Command[] = [];
  // A function that a view calls may not be there yet.
  const untried = routines.map(({ name }) => name);
  for (const view of orderViews(all.filter(({ type }) => type === 'VIEW'))) {
    const probe = names.next();
    if (untried.some((name) => view.mentions.has(name))) {
      untried.push(view.name);
      yield* about(`create the view ${view.name}`, `CREATE VIEW ${quoteName(probe)} AS SELECT 1`);
    } else {
      yield* view.create(probe).map((command) => ({ ...command, sql: readFrom(standIns, command.sql) }));
    }
    standIns.set(view.name, probe);
    probes.push(...drop(view, probe));
  }
  yield* probes;
}

/** Makes a view read other tables than it names. A name after a dot, AS or BY is a column's. */
function readFrom(standIns: ReadonlyMap<string, string>, sql: Bytes): Bytes {
  const tokens = tokenize(sql);
  const edits = tokens.flatMap((token, index) => {
    const before = tokens[index - 1]?.syntax ?? '';
    const isQualifier = hasSyntax(tokens, index + 1, '.') && before !== '.';
    const isTable = token.kind === 'name' ? !/^(?:\.|AS|BY)$/.test(before) : /^(?:FROM|JOIN)$/.test(before);
    const standIn = token.kind !== 'string' && (isQualifier || isTable) && standIns.get(token.value);
    return standIn ? [{ ...token, text: quoteName(standIn) }] : [];
  });
  return applyEdits(sql, edits);
}
