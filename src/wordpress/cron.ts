import { hash } from 'node:crypto';
import {
  isMap,
  readKey,
  serialize,
  serializeString,
  toList,
  unserialize,
  type PhpMap,
  type PhpValue,
} from '../php/values.js';
import type { Bytes } from '../support/bytes.js';

const HOOK = serializeString('publish_future_post');

/**
 * The `cron` option, with each of these posts to be published at its time and at no other.
 * `times` are in seconds by post id, undefined for a post that is not scheduled. A value that cannot be read stays.
 */
export function schedulePosts(
  option: Bytes | undefined,
  times: ReadonlyMap<string, number | undefined>,
): Bytes | undefined {
  const cron = unserialize(option || 'a:1:{s:7:"version";i:2;}');
  if (!cron) return option;
  const findSignature = (id: string): Bytes => serializeString(hash('md5', serialize(toList([`i:${id};`]))));
  const signatures = new Set([...times.keys()].map(findSignature));
  for (const [time, hooks] of cron.entries) {
    const events = isMap(hooks) ? hooks.entries.get(HOOK) : undefined;
    if (!isMap(hooks) || !isMap(events)) continue;
    for (const key of events.entries.keys()) if (signatures.has(key)) events.entries.delete(key);
    if (events.entries.size === 0) hooks.entries.delete(HOOK);
    if (hooks.entries.size === 0) cron.entries.delete(time);
  }
  for (const [id, time] of times) {
    if (time === undefined) continue;
    const event = new Map<Bytes, PhpValue>([
      [serializeString('schedule'), 'b:0;'],
      [serializeString('args'), toList([`i:${id};`])],
    ]);
    enter(enter(cron, `i:${time};`), HOOK).entries.set(findSignature(id), { entries: event });
  }
  // WordPress stops at the first time that has not come.
  const rank = (key: Bytes): number =>
    key.startsWith('i:') ? Number(readKey(key)) : Number.MAX_SAFE_INTEGER;
  return serialize({ entries: new Map([...cron.entries].sort(([a], [b]) => rank(a) - rank(b))) });
}

function enter({ entries }: PhpMap, key: Bytes): PhpMap {
  const present = entries.get(key);
  const inner = isMap(present) ? present : { entries: new Map() };
  entries.set(key, inner);
  return inner;
}
