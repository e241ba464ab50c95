import type { Bytes } from '../../support/bytes.js';
import { percent, unescape } from '../escapings.js';
import { matchAt } from '../finder.js';
import { openBase64 } from './base64.js';
import type { Layers, Opened } from './container.js';

export const ACTION_TRACE = 'elementor-action';

/** Up to the settings of a link that opens a lightbox or popup. */
export const ACTION_START = String.raw`${ACTION_TRACE}(?::|%3[aA])action(?:=|%3[dD])[\w%:.-]{1,60}?(?:&(?:amp;|#0*38;)?|\\+u0026|%2[06])settings(?:=|%3[dD])`;

const PAYLOAD = /(?:[A-Za-z0-9]|%2[bBfF]|%3[dD])*/y;

/** The settings are base64, which Elementor then percent-encodes with the rest of the link. */
export function openAction(text: Bytes, start: number, opening: Bytes, layers: Layers): Opened | undefined {
  if (opening.endsWith('=')) return openBase64(text, start, opening, layers);
  const [source = ''] = matchAt(PAYLOAD, text, start) ?? [];
  const end = start + source.length;
  const opened = openBase64(unescape(percent, source), 0, opening, layers);
  return (
    opened && {
      end,
      edits: opened.edits.map((edit) => ({ start, end, text: encodeURIComponent(edit.text) })),
    }
  );
}
