import { listEdits, listWrittenTables } from '../../snapshot/rows.js';
import type { Row } from '../../sql/records.js';
import { toText } from '../../support/bytes.js';
import { count, listSome } from '../../support/words.js';
import { onOneLine } from '../../ui/text.js';
import { readActiveCode } from '../../wordpress/active-code.js';
import type { Draft, Risk } from '../plan.js';
import { mayHideTriggers } from '../triggers.js';

/** Single rows cannot be written without firing the triggers of their tables. */
export async function findFiringRisks<Found>({ database }: Draft<Found>): Promise<Risk[]> {
  if (database?.kind !== 'rows') return [];
  const { site, catalog } = database.open;
  const written = listWrittenTables(database.rows);
  const effect = 'What a trigger then writes is not in this plan, and a rollback does not take it back.';
  if (written.length > 0 && (await mayHideTriggers(site, catalog))) {
    const message = `This may fire triggers, which MySQL hides from a user without the TRIGGER right. ${effect} If there are none, set "no_triggers: true" under database of ${site.name}.`;
    return [{ kind: 'trigger', message, subjects: ['hidden'] }];
  }
  const subjects = catalog.triggers.filter(({ table }) => written.includes(table)).map(({ name }) => name);
  const message = `This fires ${count(subjects.length, 'trigger')}: ${listSome(subjects)}. ${effect}`;
  return subjects.length > 0 ? [{ kind: 'trigger', message, subjects }] : [];
}

/** A merge sends no theme's files. */
export function findThemeRisks<Found>({ database }: Draft<Found>): Risk[] {
  const subjects = listEdits(database?.kind === 'rows' ? database.rows.changes : []).flatMap(
    ({ match, subject, before, after }) =>
      subject && match.option_name === 'stylesheet' && before[0] && after[0]
        ? [onOneLine(toText(after[0].option_value ?? ''))]
        : [],
  );
  const message = `The theme would be switched to ${listSome(subjects)}. If its files are not there yet, push them first.`;
  return subjects.length > 0 ? [{ kind: 'theme', message, subjects }] : [];
}

/** A merge switches plugins without their own steps of activation, and whether or not their files are there. */
export function findPluginRisks<Found>({ database }: Draft<Found>): Risk[] {
  const lists = listEdits(database?.kind === 'rows' ? database.rows.changes : []).filter(
    ({ match, subject }) =>
      subject && /^active_(?:sitewide_)?plugins$/.test(match.option_name ?? match.meta_key ?? ''),
  );
  const read = (rows: Row[]): string[] =>
    readActiveCode(rows.map((row) => ['active_plugins', row.option_value ?? row.meta_value ?? ''])).plugins;
  return (['on', 'off'] as const).flatMap((state) => {
    const names = lists.flatMap(({ before, after }) => {
      const [from, to] = state === 'on' ? [before, after] : [after, before];
      return read(to)
        .filter((plugin) => !read(from).includes(plugin))
        .map(onOneLine);
    });
    const message = `${count(names.length, 'plugin')} would be switched ${state}: ${listSome(names)}.`;
    return names.length > 0
      ? [{ kind: 'plugin', message, subjects: names.map((name) => `${state} ${name}`) }]
      : [];
  });
}
