import type { Catalog } from '../database/catalog.js';
import type { GlobalSettings } from '../movefile/schema.js';
import { DialectAdapter } from '../sql/dialect.js';
import { Wording } from '../sql/wording.js';

export const createAdapter = (catalog: Catalog, global: GlobalSettings): DialectAdapter =>
  new DialectAdapter(catalog, { collations: global.collation_fallbacks, charsets: global.charset_fallbacks });

/** Undefined between two servers that print a table alike. */
export function createWording(
  origin: Catalog | 'dump',
  destination: Catalog,
  global: GlobalSettings,
): Wording | undefined {
  const adapt = (catalog: Catalog): DialectAdapter => createAdapter(catalog, global);
  if (origin === 'dump') return new Wording(adapt(destination));
  const describe = ({ version, hasLegacyTimestamps, nameCase }: Catalog): string =>
    String([version, hasLegacyTimestamps, nameCase]);
  return describe(origin) === describe(destination)
    ? undefined
    : new Wording(adapt(destination), adapt(origin));
}
