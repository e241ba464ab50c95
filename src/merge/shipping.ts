import type { Merging } from './outcomes.js';
import { pickRow } from './things.js';

/** A shipping method that stays needs the option with its price, or it would be free. */
export function keepMethodSettings({ outcomes }: Merging): void {
  const names = new Set(
    [...outcomes.kept].flatMap(({ model, remote: [row] }) =>
      row && model.role === 'woocommerce_shipping_zone_methods'
        ? `${model.prefix}options woocommerce_${row.method_id}_${row.instance_id}_settings`
        : [],
    ),
  );
  for (const [thing, rows] of names.size > 0 ? [...outcomes.rows] : [])
    if (rows?.length === 0 && names.has(`${thing.model.name} ${pickRow(thing).option_name}`))
      outcomes.keep([thing]);
}
