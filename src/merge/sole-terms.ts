import { groupBy } from '../support/lists.js';
import { SOLE_TAXONOMIES } from '../wordpress/references.js';
import { describeThing } from './conflicts.js';
import { groupByModel, listOwners, loadAncestors } from './families.js';
import type { Merging } from './outcomes.js';
import { pickRow, type Thing, type Things } from './things.js';

/** Where a post has room for one term, such as its format, and each site has given it another, that is a conflict. */
export function settleSoleTerms({ things, verdicts, outcomes }: Merging): void {
  const findPlace = (link: Thing): string => `${pickRow(link).object_id} ${readTaxonomy(link, things)}`;
  const given = [...outcomes.rows].flatMap(([link, rows]) =>
    link.model.role === 'term_relationships' &&
    rows?.length &&
    link.remote.length === 0 &&
    SOLE_TAXONOMIES.includes(readTaxonomy(link, things))
      ? [link]
      : [],
  );
  for (const [model, links] of groupByModel(given)) {
    const posts = links.map((link) => pickRow(link).object_id ?? '');
    const theirs = things
      .load(model, things.listHolding(model, 'object_id', posts))
      .filter((link) => link.local.length === 0 && outcomes.findFinal(link).length > 0);
    loadAncestors(theirs, things);
    const rivals = groupBy(theirs, findPlace);
    for (const link of links) {
      const [rival] = rivals.get(findPlace(link)) ?? [];
      if (!rival) continue;
      const post = findOwner(link, 'posts', things) ?? link;
      const name = (one: Thing): string => pickRow(findOwner(one, 'terms', things) ?? one).name ?? '';
      const winner = verdicts.ask({
        kind: 'changed',
        thing: link,
        subject: `${describeThing(post, things)}, ${readTaxonomy(link, things)}`,
        shown: { base: undefined, local: name(link), remote: name(rival) },
      });
      if (winner === 'local') outcomes.take(rival, []);
      else outcomes.keep([link]);
    }
  }
}

const findOwner = (link: Thing, role: string, things: Things): Thing | undefined =>
  listOwners(link, things).find(({ model }) => model.role === role);

const readTaxonomy = (link: Thing, things: Things): string =>
  pickRow(findOwner(link, 'term_taxonomy', things) ?? link).taxonomy ?? '';
