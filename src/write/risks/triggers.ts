import { readDefinitions, readTriggers, type ProgramText } from '../../database/structure.js';
import { requireDefinition } from '../../sql/statement.js';
import { parseTable } from '../../sql/table.js';
import { tokenize } from '../../sql/tokens.js';
import { listTriggerWrites } from '../../sql/trigger-writes.js';
import type { Bytes } from '../../support/bytes.js';
import { subtract } from '../../support/lists.js';
import { count, listSome } from '../../support/words.js';
import type { Comparison, Draft, Risk, TablesPlan } from '../plan.js';

/** Live triggers that go with their tables, and triggers that would fail every write after the run. */
export async function findTriggerRisks<Found>({ database }: Draft<Found>): Promise<Risk[]> {
  if (!database?.comparison || database.kind === 'rows') return [];
  const { target, delta } = database.comparison;
  const replaced = new Set(
    (database.kind === 'stream' ? target : delta).tables.flatMap(({ name }) =>
      database.incoming.keepsTriggers ? [] : [name],
    ),
  );
  const arriving = target.programs.filter(({ table }) => table !== undefined && replaced.has(table));
  const dropped = database.open.catalog.triggers.filter(
    ({ name, table }) => replaced.has(table) && !target.programs.some((program) => program.name === name),
  );
  const broken = [
    ...(await findStranded(database, database.comparison, replaced)),
    ...(await findUnserved(database, database.comparison, arriving)),
  ];
  return [
    ...describe(dropped, 'would be dropped'),
    ...describe(broken, 'would lack a table or column that it uses, and fail every write'),
  ];
}

function describe(triggers: readonly { name: string }[], fate: string): Risk[] {
  const subjects = triggers.map(({ name }) => name);
  const message = `${count(subjects.length, 'trigger')} ${fate}: ${listSome(subjects)}.`;
  return subjects.length > 0 ? [{ kind: 'trigger', subjects, message }] : [];
}

/** Those that stay, and name a table or column that goes. */
async function findStranded(
  { open }: TablesPlan,
  { delta }: Comparison,
  replaced: ReadonlySet<string>,
): Promise<ProgramText[]> {
  const lost = delta.tables.flatMap(({ name, before, after, ranges }) => {
    if (!before || ranges) return [];
    const columns = after && subtract(listColumns(before.definition), listColumns(after.definition), String);
    return columns?.map((column) => [name.toLowerCase(), column]) ?? [[name.toLowerCase()]];
  });
  const triggers = open.catalog.triggers.filter(
    ({ table }) => !replaced.has(table) && !delta.drops.includes(table),
  );
  if (lost.length === 0 || triggers.length === 0) return [];
  return (await readTriggers(open.site.database, { ...open.catalog, triggers })).filter(({ sql }) => {
    const words = new Set(tokenize(sql).map(({ value }) => value.toLowerCase()));
    return lost.some((names) => names.every((name) => words.has(name)));
  });
}

/** Those that arrive, and write to what the run does not bring and the site lacks. */
async function findUnserved(
  { open }: TablesPlan,
  { target, delta }: Comparison,
  arriving: readonly ProgramText[],
): Promise<ProgramText[]> {
  const isAmong = (tables: readonly { name: string }[], table: string): boolean =>
    tables.some(({ name }) => name.toLowerCase() === table.toLowerCase());
  const writes = arriving.flatMap((trigger) =>
    listTriggerWrites(trigger.sql)
      .filter(({ table }) => !isAmong([...target.tables, ...target.programs], table))
      .map((write) => ({ ...write, trigger })),
  );
  const unserved = new Set<ProgramText>();
  for (const { table, columns, trigger } of writes) {
    const tables = open.catalog.tables.filter(
      (one) => isAmong([one], table) && !delta.drops.includes(one.name),
    );
    const present = (await readDefinitions(open.site.database, { tables })).map(listColumns);
    const lacks = (known: string[]): boolean => columns.some((name) => !known.includes(name.toLowerCase()));
    if (tables.length === 0 || present.some(lacks)) unserved.add(trigger);
  }
  return [...unserved];
}

const listColumns = (definition: Bytes): string[] =>
  parseTable(requireDefinition(definition)).columns.map(({ name }) => name.toLowerCase());
