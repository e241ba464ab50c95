import type { Row } from '../sql/records.js';
import { toBytes, toText } from '../support/bytes.js';
import { describeThing } from './conflicts.js';
import { groupByModel } from './families.js';
import type { TableModel } from './model.js';
import type { Merging } from './outcomes.js';
import { pickRow, type Thing, type Things } from './things.js';

// WooCommerce makes the taxonomy pa_size from the row of its attribute "size". Without that row, no variation can be chosen.

const toTaxonomy = ({ attribute_name: name }: Row): string => `pa_${name}`;

/** The attribute that a term is of. */
export function findAttribute(term: Thing, things: Things): Thing[] {
  const { attributes } = term.model.mentioned;
  const { taxonomy } = pickRow(term);
  if (!attributes || !taxonomy?.startsWith('pa_')) return [];
  const rows = (['local', 'base'] as const).flatMap((side) => [
    ...things.scan(side, attributes, (row) => toTaxonomy(row) === taxonomy),
  ]);
  return things.load(
    attributes,
    rows.slice(0, 1).map((row) => attributes.identify(row)),
  );
}

/** One side's deleting an attribute is a conflict where terms of it stay or arrive. */
export function settleAttributes(merging: Merging): void {
  const { things, views, verdicts, outcomes } = merging;
  const ask = (attribute: Thing, local: string, remote: string): string =>
    verdicts.ask({
      kind: 'deleted',
      thing: attribute,
      subject: `the attribute "${toText(pickRow(attribute).attribute_name ?? '')}"`,
      shown: { base: 'present', local: toBytes(local), remote: toBytes(remote) },
    });
  for (const [model, group] of groupByModel(outcomes.rows.keys())) {
    const taxonomies = model.mentioning.find(({ mentioned }) => mentioned.attributes === model);
    for (const attribute of taxonomies ? group : []) {
      const isDeleted = attribute.remote.length > 0 && outcomes.findFinal(attribute).length === 0;
      const term = taxonomies && isDeleted ? findStayingTerm(attribute, taxonomies, merging) : undefined;
      if (term && ask(attribute, 'deleted', `has ${describeThing(term, things)}`) === 'remote')
        outcomes.keep([attribute]);
    }
    const arriving = group.filter((term) => term.remote.length === 0 && outcomes.findFinal(term).length > 0);
    const byTaxonomy = new Map(
      (model.mentioned.attributes ? arriving : []).map((term) => [pickRow(term).taxonomy, term]),
    );
    for (const term of byTaxonomy.values())
      for (const attribute of findAttribute(term, things)) {
        const isGone =
          attribute.base.length > 0 && attribute.remote.length === 0 && !outcomes.rows.has(attribute);
        if (isGone && ask(attribute, `has ${describeThing(term, things)}`, 'deleted') === 'local')
          outcomes.take(attribute, views.of(attribute).local);
      }
  }
}

function findStayingTerm(
  attribute: Thing,
  taxonomies: TableModel,
  { things, outcomes }: Merging,
): Thing | undefined {
  const taxonomy = toTaxonomy(attribute.remote[0] ?? {});
  return things
    .load(taxonomies, things.listHolding(taxonomies, 'taxonomy', [taxonomy]))
    .find((term) => outcomes.findFinal(term).some((row) => row.taxonomy === taxonomy));
}
