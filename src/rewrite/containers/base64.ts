import { toBuffer, type Bytes } from '../../support/bytes.js';
import { applyEdits } from '../../support/edits.js';
import { percent } from '../escapings.js';
import { matchAt } from '../finder.js';
import { editEscaped, type Layers, type Opened } from './container.js';

// Only these are decoded. Plugins hide the site's address in other base64 on purpose, so that a copy does not bill customers.
const WPBAKERY = String.raw`\[vc_raw_(?:html|js)(?: [^[\]]*)?\](?:\s|\\+[nr])*|#E-8_`;
const DIVI = '@ET-DC@';

export const WRAPPER_START = `${WPBAKERY}|${DIVI}`;
export const ESCAPED_WRAPPER_START = '%(?:25)*(?:5[bB]vc_raw_|23E-8_|40ET-DC%|23elementor-action%25)';
export const BRIZY_TRACE = 'brizy-post';
export const WRAPPER_TRACES = ['vc_raw_', 'E-8_', 'ET-DC', BRIZY_TRACE];

const PAYLOAD = /[A-Za-z0-9+/=\\]*/y;
const CLOSING_TAG = /\[(\\*\/)/y;

/** Rewrites the base64 that starts at `start`, just after a known wrapper's `opening`. */
export function openBase64(text: Bytes, start: number, opening: Bytes, layers: Layers): Opened | undefined {
  // Inside JSON its slashes are escaped. Any other escape is past its end.
  const [payload = ''] = matchAt(PAYLOAD, text, start) ?? [];
  const [source = ''] = payload.split(/(?<!\\)\\+(?![\\/])/, 1);
  const encoded = source.replaceAll('\\', '');
  const content = Buffer.from(encoded, 'base64').toString('latin1');
  const isPadded = encoded.length % 4 === 0;
  if (content === '' || encode(content, isPadded) !== encoded) return undefined;

  const end = start + source.length;
  const rewrite = (value: Bytes): ReturnType<Layers['enter']> => layers.enter(value, true);
  const isPercentEncoded = opening !== DIVI && opening !== BRIZY_TRACE && !/[ <"]/.test(content);
  const edits = isPercentEncoded ? editEscaped(percent, content, rewrite) : rewrite(content);
  if (edits.length === 0) return { end, edits };

  const slash = /(?<!\\)\\*\//.exec(source)?.[0] ?? matchAt(CLOSING_TAG, text, end)?.[1] ?? '/';
  return {
    end,
    edits: [{ start, end, text: encode(applyEdits(content, edits), isPadded).replaceAll('/', slash) }],
  };
}

function encode(content: Bytes, isPadded: boolean): Bytes {
  const encoded = toBuffer(content).toString('base64');
  return isPadded ? encoded : encoded.replace(/={1,2}$/, '');
}
