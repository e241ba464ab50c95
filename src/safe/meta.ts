import type { Bytes } from '../support/bytes.js';
import type { Mask } from './masks.js';
import { selectLike, type SafeTable } from './tables.js';

/** Meta keys that hold something of a person, the more particular first. */
const PERSONAL_KEYS: [Mask, string[]][] = [
  ['first_name', ['*first?name*']],
  ['last_name', ['*last?name*', '*surname*']],
  ['login', ['nickname']],
  ['ip', ['*ip_address*', '*_ip', 'ip']],
  ['phone', ['*phone*', '*mobile*']],
  ['address', ['*address*']],
  ['city', ['*_city', 'city']],
  ['postcode', ['*postcode*', '*zip', '*zipcode']],
  ['name', ['*company', '*full_name*']],
  [
    'text',
    [
      ...[
        'billing_*',
        '_billing_*',
        'shipping_*',
        '_shipping_*',
        '_wc_billing/*',
        '_wc_shipping/*',
        '_wc_other/*',
      ],
      ...[
        'description',
        'aim',
        'yim',
        'jabber',
        'payer *',
        '*birth*',
        '*user_agent',
        '*vat_number*',
        '*iban*',
      ],
      ...[
        '_order_key',
        '_refund_reason',
        '_transaction_id',
        '*_customer_id',
        '*_source_id',
        '*_token',
        '*api_key*',
        '*secret*',
      ],
    ],
  ],
];

/** Taxes, shipping and renewals depend on these, and they point to nobody. */
const HARMLESS_KEYS = ['*_country', '*_state', '_billing_period', '_billing_interval', '*shipping_method*'];

const HOLDS_ADDRESS = "(LENGTH(meta_value) < 500 AND meta_value LIKE '%_@_%._%')";

const spell = (globs: readonly string[]): string[] =>
  globs.flatMap((glob) => (glob.includes('?') ? ['_', ' ', ''].map((gap) => glob.replace('?', gap)) : glob));

/** Masks what a table of meta holds of the people or orders in the column `owner`, but for the rows of `unless`. */
export function maskMeta(table: SafeTable, noun: string, owner: string, unless?: Bytes): void {
  const select = (mask: Mask): Bytes => table.selectMask(mask, 'meta_value', noun, owner);
  const isKey = (globs: readonly string[]): Bytes => selectLike('meta_key', spell(globs));
  const isPersonal = `${isKey(PERSONAL_KEYS.flatMap(([, globs]) => globs))} OR ${HOLDS_ADDRESS}`;
  table.isKnown = true;
  table.show(
    'meta_value',
    ...(unless ? [{ when: unless }] : []),
    { when: "meta_value IS NULL OR meta_value IN ('', '0', '1', 'yes', 'no', 'true', 'false')" },
    { when: `(${isPersonal}) IS NOT TRUE OR ${isKey(HARMLESS_KEYS)}` },
    // Its plugin expects an array.
    { when: "meta_value LIKE 'a:%:{%}'", then: "'a:0:{}'" },
    { when: isKey(['*_index']), then: select('text') },
    { when: `${HOLDS_ADDRESS} OR ${isKey(['*email'])}`, then: select('email') },
    ...PERSONAL_KEYS.map(([mask, globs]) => ({ when: isKey(globs), then: select(mask) })),
  );
}
