import type { Connection } from '../database/connection.js';
import { scanSerialized } from '../php/serialized.js';
import { readPhpString, serializeString } from '../php/values.js';
import { quoteBytes, quoteText } from '../sql/quote.js';
import { toText, type Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';
import { NO_GATEWAY } from '../wordpress/live-data.js';
import { OPTION_BYTES, readOutlines } from './outline.js';
import { selectLike, type SafeTable } from './tables.js';

const PROVIDER =
  '(^|[_-])(stripe|paypal|ppcp|wcpay|woocommerce_payments|mollie|klarna|braintree|square)([_-]|$)';
const SECRET =
  'key|secret|token([^i]|$)|pass(word|phrase)|(^|_)(pass|pwd)$|signature|credential|^api_|client_?id|salt';
const OF_TESTS = '(^|[^a-z])test|sandbox';

const TEST_SWITCHES = [
  'testmode',
  'test_mode',
  'test',
  'test_mode_enabled',
  'sandbox',
  'sandbox_on',
  'sandbox_mode',
  'sandbox_enabled',
  'use_sandbox',
  'enable_sandbox',
  'is_sandbox',
];
const LIVE_SWITCHES = ['live', 'livemode', 'live_mode'];
const CHOICES = ['environment', 'env', 'mode'];
const WORDS = [
  ...TEST_SWITCHES,
  ...LIVE_SWITCHES,
  ...CHOICES,
  'enabled',
  'yes',
  'no',
  '0',
  '1',
  'production',
];

/** Each way to say no, with its yes. */
const SWITCHINGS = [
  ['no', 'yes'],
  ['0', '1'],
  ['', 'yes'],
]
  .map((pair) => pair.map(serializeString))
  .concat([
    ['b:0;', 'b:1;'],
    ['i:0;', 'i:1;'],
  ]);
const TEST_CHOICES = new Map([
  ['live', 'test'],
  ['production', 'sandbox'],
]);

/** Stands in an outline for the name of a live secret. */
const SECRET_WORD = 'key';
const EMPTY_ARRAY = 'a:0:{}';

const isLiveSecret = (name: Bytes): Bytes =>
  `(${name} REGEXP '${SECRET}' AND ${name} NOT REGEXP '${OF_TESTS}')`;

/** By its name alone, and so also of some that stay as they are. */
export const mayBeGateway = (option: string): boolean =>
  new RegExp(`${PROVIDER}|^woocommerce_.*_settings$|^edd_settings$`).test(option) && !NO_GATEWAY.test(option);

/** Takes the gateways of one options table out of live mode, without their live keys. Gives those whose settings had to go whole. */
export async function quietGateways(connection: Connection, options: SafeTable): Promise<string[]> {
  const isOfProvider = `(option_name REGEXP '${PROVIDER}' AND NOT ${selectLike('option_name', ['widget_*', 'theme_mods_*'])})`;
  const isCache = selectLike('option_name', ['_transient_*', '_site_transient_*']);
  const isArray = "option_value LIKE 'a:%'";
  // They hold access tokens.
  options.omit(`(${isCache} AND ${isOfProvider})`);
  options.show(
    'option_value',
    {
      when: `${isOfProvider} AND ${isLiveSecret('option_name')} AND LENGTH(option_value) > 3`,
      then: `IF(${isArray}, '${EMPTY_ARRAY}', '')`,
    },
    {
      when: `option_value IN ('no', '0', '') AND ${isOfProvider} AND option_name REGEXP '(test_?mode|sandbox)(_enabled)?$'`,
      then: "IF(option_value = '0', '1', 'yes')",
    },
  );
  const outlines = await readOutlines(
    connection,
    options.name,
    `(${selectLike('option_name', ['woocommerce_*_settings', 'edd_settings'])} OR (${isOfProvider} AND NOT ${isCache}))`,
    (content) =>
      `CASE WHEN CONVERT(${content} USING binary) IN (${WORDS.map(quoteText).join()}) THEN ${content} WHEN ${isLiveSecret(content)} THEN '${SECRET_WORD}' ELSE '' END`,
  );
  const gateways = outlines.filter(({ name }) => !NO_GATEWAY.test(name));
  for (const { name, hash, text } of gateways) {
    const edits = text ? planEdits(text, new RegExp(PROVIDER).test(name)) : undefined;
    if (edits?.length === 0) continue;
    const isNamed = `option_name = ${quoteBytes(name)}`;
    options.show(
      'option_value',
      // The places hold only for the value that was outlined.
      ...(edits
        ? [
            {
              when: `${isNamed} AND SHA2(${OPTION_BYTES}, 256) = ${quoteBytes(hash)}`,
              then: selectSpliced(edits),
            },
          ]
        : []),
      { when: isNamed, then: `'${EMPTY_ARRAY}'` },
    );
  }
  return gateways.filter(({ text }) => !text).map(({ name }) => toText(name));
}

interface Entry {
  key: Bytes;
  value: Bytes;
  start: number;
  end: number;
}

/** A gateway with keys and no test mode is switched off. */
function planEdits(outline: Bytes, isOnline: boolean): Edit[] {
  const entries = [...listEntries(outline, 0)];
  const edit = (entry: Entry, text: Bytes | undefined): Edit[] =>
    text === undefined ? [] : [{ ...entry, text }];
  const secrets = entries.flatMap((entry) => edit(entry, blankSecret(entry)));
  const modes = entries.flatMap((entry) => edit(entry, switchToTests(entry)));
  const hasMode =
    modes.length > 0 || entries.some(({ key }) => TEST_SWITCHES.includes(key) || CHOICES.includes(key));
  const switches =
    !hasMode && (isOnline || secrets.length > 0) ? entries.filter(({ key }) => key === 'enabled') : [];
  return [...secrets, ...modes, ...switches.flatMap((entry) => edit(entry, toNo(entry.value)))].sort(
    (a, b) => a.start - b.start,
  );
}

function* listEntries(text: Bytes, from: number): Generator<Entry> {
  for (let at = text.indexOf('{', from) + 1; text[at] !== '}';) {
    const start = scanSerialized(text, at).end;
    const { end } = scanSerialized(text, start);
    const key = readPhpString(text.slice(at, start))?.trimEnd() ?? '';
    if ('aO'.includes(text[start]!) && key !== SECRET_WORD) yield* listEntries(text, start);
    else yield { key, value: text.slice(start, end), start, end };
    at = end;
  }
}

/** A yes or no under such a name is a setting. */
function blankSecret({ key, value }: Entry): Bytes | undefined {
  if (key !== SECRET_WORD || value === EMPTY_ARRAY) return undefined;
  if (/^[aO]/.test(value)) return EMPTY_ARRAY;
  return (readPhpString(value)?.length ?? 0) > 3 ? serializeString('') : undefined;
}

function switchToTests({ key, value }: Entry): Bytes | undefined {
  if (TEST_SWITCHES.includes(key)) return SWITCHINGS.find(([no]) => no === value)?.[1];
  if (LIVE_SWITCHES.includes(key)) return toNo(value);
  const choice = CHOICES.includes(key) ? TEST_CHOICES.get(readPhpString(value) ?? '') : undefined;
  return choice && serializeString(choice);
}

const toNo = (value: Bytes): Bytes | undefined => SWITCHINGS.find(([, yes]) => yes === value)?.[0];

function selectSpliced(edits: readonly Edit[]): Bytes {
  const parts = edits.map(({ start, text }, index) => {
    const from = edits[index - 1]?.end ?? 0;
    return `SUBSTRING(${OPTION_BYTES}, ${from + 1}, ${start - from}), _binary${quoteBytes(text)}`;
  });
  return `CONCAT(${parts.join(', ')}, SUBSTRING(${OPTION_BYTES}, ${edits.at(-1)!.end + 1}))`;
}
