import { toBytes } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';
import { describeThing } from './conflicts.js';
import { Families, listOwners, loadAncestors } from './families.js';
import type { Merging } from './outcomes.js';
import type { Thing, Things } from './things.js';

// Every shop has the classes for reduced rates, at first with no rate in them. A product in such a class is not taxed.

const isRate = ({ model }: Thing): boolean => model.role === 'woocommerce_tax_rates';

/** By class: the new rates of those that had none. */
export function findFirstRates(work: readonly Thing[], things: Things): Map<Thing | undefined, Thing[]> {
  const added = groupBy(work.filter(isRate), (rate) => listOwners(rate, things)[0]);
  const families = new Families(things);
  const hadNone = (taxClass: Thing): boolean =>
    families.list(taxClass).every((member) => !isRate(member) || member.base.length === 0);
  return new Map([...added].filter(([taxClass]) => taxClass && hadNone(taxClass)));
}

/** Deleting the last rates of a class is a conflict where the remote has a product in it that the local site lacks. */
export function settleLastRates({ things, families, verdicts, outcomes }: Merging): void {
  const deleted = [...outcomes.rows].flatMap(([thing, rows]) =>
    isRate(thing) && rows?.length === 0 ? thing : [],
  );
  for (const [taxClass, rates] of groupBy(deleted, (rate) => listOwners(rate, things)[0])) {
    const stays = (thing: Thing): boolean => outcomes.findFinal(thing).length > 0;
    if (!taxClass || !stays(taxClass) || families.list(taxClass).some((one) => isRate(one) && stays(one)))
      continue;
    const slug = outcomes.findFinal(taxClass)[0]?.slug;
    const user = families
      .listChildren(taxClass)
      .map(({ thing }) => thing)
      .find((meta) => outcomes.findFinal(meta)[0]?.meta_value === slug && meta.local[0]?.meta_value !== slug);
    if (!user) continue;
    loadAncestors([user], things);
    const winner = verdicts.ask({
      kind: 'deleted',
      thing: rates[0],
      subject: `the rates of ${describeThing(taxClass, things)}`,
      shown: { base: 'present', local: 'deleted', remote: toBytes(`has ${describeThing(user, things)}`) },
    });
    if (winner === 'remote') outcomes.keep(rates.flatMap((rate) => families.list(rate)));
  }
}
