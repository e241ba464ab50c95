import { expect, test } from 'vitest';
import { Garbling } from '../../src/support/garbling.js';

// The garbled ones are €50, 你好 and Привет, under the code pages 437, 850 and 1252.
test.each([
  ['Γé¼50', true],
  ['Σ╜áσÑ╜', true],
  ['╨ƒ╤Ç╨╕╨▓╨╡╤é', true],
  ['Ôé¼50', true],
  ['õ¢áÕÑ¢', true],
  ['ðƒÐÇð©ð▓ðÁÐé', true],
  ['â‚¬50', true],
  ['ä½\xa0å¥½', true],
  ['ÐŸÑ€Ð¸Ð²ÐµÑ‚', true],
  ['“ATÉ AMANHÃ”', false],
  ['Größe: 你好 €5 — café', false],
  ['plain', false],
])('%s is garbled: %s', (text, expected) => {
  const garbling = new Garbling();
  garbling.read(text);
  expect(garbling.shows).toBe(expected);
});
