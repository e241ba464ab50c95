import { resolve } from 'node:path';
import { narrowCatalog, readCatalog } from '../../database/catalog.js';
import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { PLACEHOLDER_IDENTITY } from '../../rewrite/identity.js';
import {
  DUMP_END,
  formatLoadable,
  formatPortable,
  PORTABLE_SETTINGS,
  withoutGeneratedValues,
} from '../../sql/export.js';
import type { Bytes } from '../../support/bytes.js';
import { UsageError } from '../../support/errors.js';
import { STANDARD_STREAM } from '../../support/input.js';
import { writeOutput } from '../../support/output.js';
import { findInside } from '../../support/paths.js';
import { count, listSome } from '../../support/words.js';
import type { Controls } from '../../ui/reporter.js';
import { warnOfFindings } from '../../ui/rewrite-findings.js';
import { writeDumpHeader } from '../../wordpress/dump-identity.js';
import { Translation } from '../../translation/translation.js';
import { describeEnd, requireVhost } from '../../translation/ends.js';
import { dumpSite, warnOfUnreadable } from '../../write/reading.js';
import { withSites } from '../sites.js';
import { planTranslation, type TranslationChoices } from '../../translation/plan.js';

export interface ExportRequest extends SiteChoice, Omit<TranslationChoices, 'adapts'> {
  file?: string;
  portable: boolean;
  /** Exports this run's backup, and not the live database. */
  run?: string;
}

export async function exportDatabase(request: ExportRequest, controls: Controls): Promise<void> {
  const { file = STANDARD_STREAM, portable } = request;
  const { reporter } = controls;
  const { movefile, name } = loadForSite(request);
  if (!request.environment && movefile.hasEnvironment(file))
    throw new UsageError(`${file} is a site, and would be taken for the file to write.`, {
      hint: `For a file of that name write ./${file}, and for that site's database: wordmove db export -e ${file} FILE`,
    });
  const environment = movefile.readEnvironment(name, { database: true, address: portable });

  await withSites(movefile, [environment], controls, async ([opened]) => {
    const site = await opened.connect();
    const step = reporter.step(`Exporting the database of ${name}`);
    const catalog = await readCatalog(site.database);
    const end = await describeEnd(site, catalog);
    const { identity } = end;
    if (portable) requireVhost(end);
    const placeholder = { ...end, identity: PLACEHOLDER_IDENTITY, layout: undefined };
    const plan = planTranslation(end, placeholder, { ...request, adapts: portable }, movefile.readGlobal());
    const leaveOut = end.tables.filter((table) => !plan.isMoved(table));
    if (leaveOut.length > 0) reporter.note(`Leaving out ${listSome(leaveOut)}.`);
    const exported = narrowCatalog(catalog, plan.isMoved);
    warnOfUnreadable(site, exported, reporter);
    const batches = dumpSite(site, exported, step, controls, {
      isForDiffing: portable,
      leaveOut,
    });
    // A placeholder that is too long for its column is replaced again before it is loaded.
    const translation = new Translation({
      ...plan,
      rules: { ...plan.rules, skipColumns: [], ignoresLengths: true },
    });

    async function* format(): AsyncGenerator<Bytes> {
      yield portable
        ? writeDumpHeader('portable') + PORTABLE_SETTINGS
        : writeDumpHeader({
            ...identity,
            vhost: movefile.findVhost(name) || identity.vhost,
            prefix: end.prefix,
          });
      for await (const parts of withoutGeneratedValues(translation.applyTo(batches)))
        yield parts.map(portable ? formatPortable : formatLoadable).join('');
      if (portable) yield DUMP_END;
    }
    await writeOutput(file, format(), { isGzipped: file.endsWith('.gz') });
    step.done(count(translation.report.rows, 'row'));
    warnOfFindings(translation.report, reporter);
  });

  const webRoot = movefile.findLocalRoot();
  if (file !== STANDARD_STREAM && webRoot && findInside(webRoot, resolve(file))) {
    reporter.warn(
      `${file} is inside the site's folder, where a web server may serve it and a push may copy it. Move it, or exclude it.`,
    );
  }
}
