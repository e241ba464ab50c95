import type { GlobalSettings } from '../movefile/schema.js';
import type { RewriteRules } from '../rewrite/dump.js';
import { pairIdentities, type Identity } from '../rewrite/identity.js';

export function buildRules(from: Identity, to: Identity, global: GlobalSettings): RewriteRules {
  // Feed readers take a changed guid for a new post. Only Wordmove's `default` adapter rewrote it.
  return { pairs: pairIdentities(from, to), skipColumns: global.sql_adapter === 'default' ? [] : ['guid'] };
}

export const NO_REWRITING: RewriteRules = { pairs: [], skipColumns: [] };
