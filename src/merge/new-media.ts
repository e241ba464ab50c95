import { listNamedFiles, toStem } from '../wordpress/attachments.js';
import { listOwners } from './families.js';
import { pickRow, readNumber, type Thing, type Things } from './things.js';

/** Page builders and custom fields keep an image's id or address in their own ways, so any sign of one counts. */
export class NewMedia {
  private readonly bySign = new Map<string, Thing[]>();

  constructor(work: readonly Thing[], things: Things) {
    for (const meta of work.filter((thing) => thing.local[0]?.meta_key === '_wp_attached_file')) {
      const [attachment] = listOwners(meta, things);
      if (!attachment) continue;
      const signs = [
        readNumber(attachment),
        toStem(pickRow(meta).meta_value ?? ''),
        `in ${pickRow(attachment).post_parent}`,
      ];
      for (const sign of signs) this.bySign.set(sign, [...(this.bySign.get(sign) ?? []), attachment]);
    }
  }

  listUsed(thing: Thing): Thing[] {
    if (this.bySign.size === 0) return [];
    const signs = thing.local.flatMap((row) => {
      if (row.post_type === 'revision' || row.meta_key?.startsWith('_wp_attach')) return [];
      const text = row.post_content ?? row.meta_value ?? row.option_value ?? '';
      const numbers = text.match(/(?<=^|, ?|\bi:|"[:=]\[?"?|ids="?|:")\d+(?=$|[,;"}\]])/g) ?? [];
      return [
        ...listNamedFiles(row),
        ...numbers,
        ...(thing.model.role === 'posts' ? [`in ${readNumber(thing)}`] : []),
      ];
    });
    return signs.flatMap((sign) => this.bySign.get(sign) ?? []);
  }
}
