import {
  describeValue,
  isEqual,
  isMap,
  readPhpString,
  serialize,
  serializeString,
  unserialize,
  type PhpValue,
} from '../php/values.js';
import { pairIdentities, PLACEHOLDER_IDENTITY, type Identity } from '../rewrite/identity.js';
import { ValueRewriter } from '../rewrite/value.js';
import { toText, type Bytes } from '../support/bytes.js';
import { applyEdits } from '../support/edits.js';
import type { NonEmpty } from '../support/lists.js';
import { fulfil, isTemplated, type Wish } from './yaml.js';

/** One place where a database is not as the files say. `path` starts with the option's name. */
export interface Drift {
  path: NonEmpty<Bytes>;
  wish: Wish;
  /** With the placeholder for the site's address. */
  actual?: PhpValue;
}

export const fromStored = (stored: Bytes | undefined): PhpValue | undefined =>
  stored === undefined ? undefined : (unserialize(stored) ?? serializeString(stored));

export const toStored = (value: PhpValue): Bytes => readPhpString(value) ?? serialize(value);

/** Compares and joins option files with one site's values. */
export class Reconciler {
  private readonly hiding: ValueRewriter;
  private readonly filling: ValueRewriter;

  constructor({ vhost, path }: Identity) {
    this.hiding = new ValueRewriter(pairIdentities({ vhost, path }, PLACEHOLDER_IDENTITY));
    this.filling = new ValueRewriter(pairIdentities(PLACEHOLDER_IDENTITY, { vhost, path }));
  }

  findDrift(wish: Wish, actual: PhpValue | undefined, path: NonEmpty<Bytes>): Drift[] {
    if (wish.kind === 'map' && isMap(actual) && (wish.className ?? actual.className) === actual.className) {
      return [...wish.entries].flatMap(([key, inner]) =>
        this.findDrift(inner, actual.entries.get(rewrite(this.filling, key) as Bytes), [...path, key]),
      );
    }
    const wanted = fulfil(wish, undefined);
    const hidden = actual && this.hide(actual);
    return isEqual(wanted, hidden) || isEqual(wanted && rewrite(this.filling, wanted), actual)
      ? []
      : [{ path, wish, actual: hidden }];
  }

  hide(value: PhpValue): PhpValue {
    return rewrite(this.hiding, value);
  }

  /** Sets just the places that have drifted. */
  repair(actual: PhpValue | undefined, drifts: readonly Drift[]): PhpValue | undefined {
    return drifts.reduce((value, { path, wish }) => {
      const wanted = fulfil(wish, undefined);
      const leaf: Wish =
        wanted === undefined
          ? wish
          : { kind: 'whole', value: rewrite(this.filling, wanted), isTemplated: false };
      return fulfil(
        path.slice(1).reduceRight<Wish>(
          (inner, key) => ({
            kind: 'map',
            entries: new Map([[rewrite(this.filling, key) as Bytes, inner]]),
          }),
          leaf,
        ),
        value,
      );
    }, actual);
  }
}

/** A value that comes from a template is likely a secret, and so is the one in its place. */
export function showDrift({ wish, actual }: Drift): { file: string | null; database: string | null } {
  const show = (value: PhpValue | undefined): string | null => {
    if (value === undefined || isTemplated(wish)) return value === undefined ? null : '[hidden]';
    return readPhpString(value) === undefined
      ? toText(describeValue(value))
      : JSON.stringify(toText(describeValue(value)));
  };
  return { file: show(fulfil(wish, undefined)), database: show(actual) };
}

function rewrite(rewriter: ValueRewriter, value: PhpValue): PhpValue {
  const text = serialize(value);
  const rewritten = applyEdits(text, rewriter.rewrite(text).edits);
  return rewritten === text ? value : (unserialize(rewritten) ?? rewritten);
}
