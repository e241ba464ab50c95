import { resolve } from 'node:path';
import { readCatalog } from '../../database/catalog.js';
import { loadForSite, type Choice } from '../../movefile/load.js';
import { DumpRewriter } from '../../rewrite/dump.js';
import { pairIdentities, PLACEHOLDER_IDENTITY } from '../../rewrite/identity.js';
import { DUMP_END, formatLoadable, formatPortable, PORTABLE_SETTINGS } from '../../sql/export.js';
import type { Bytes } from '../../support/bytes.js';
import { STANDARD_STREAM } from '../../support/input.js';
import { writeOutput } from '../../support/output.js';
import { count } from '../../support/words.js';
import { warnOfFindings } from '../../ui/findings.js';
import type { Controls } from '../../ui/reporter.js';
import { writeDumpHeader } from '../../wordpress/dump-identity.js';
import { findInside } from '../../wordpress/layout.js';
import { dumpSite } from '../dumping.js';
import { withSites } from '../session.js';

export interface ExportRequest extends Choice {
  file?: string;
  portable: boolean;
  /** Exports this run's backup, and not the live database. */
  run?: string;
}

export async function exportDatabase(request: ExportRequest, controls: Controls): Promise<void> {
  const { file = STANDARD_STREAM, portable } = request;
  const { reporter } = controls;
  const { movefile, name } = loadForSite(request);
  const environment = movefile.readEnvironment(name, { database: true, address: portable });

  await withSites(movefile, [environment], controls, async ([site]) => {
    const step = reporter.step(`Exporting the database of ${name}`);
    const identity = await site!.identify();
    const batches = dumpSite(site!, await readCatalog(site!.database), step, controls, portable);
    const rewriter = new DumpRewriter({
      pairs: portable ? pairIdentities(identity, PLACEHOLDER_IDENTITY) : [],
      skipColumns: [],
    });

    async function* format(): AsyncGenerator<Bytes> {
      yield portable ? writeDumpHeader('portable') + PORTABLE_SETTINGS : writeDumpHeader(identity);
      for await (const parts of batches)
        yield parts
          .map((part) => (portable ? formatPortable : formatLoadable)(rewriter.rewrite(part)))
          .join('');
      if (portable) yield DUMP_END;
    }
    await writeOutput(file, format(), { isGzipped: file.endsWith('.gz') });
    step.done(count(rewriter.report.rows, 'row'));
    // A placeholder that is too long for its column is replaced again before it is loaded.
    rewriter.report.forgetOverflows();
    warnOfFindings(rewriter.report, reporter);
  });

  const webRoot = movefile.findLocalRoot();
  if (file !== STANDARD_STREAM && webRoot && findInside(webRoot, resolve(file))) {
    reporter.warn(
      `${file} is inside the site's folder, where a web server may serve it and a push may copy it. Move it, or exclude it.`,
    );
  }
}
