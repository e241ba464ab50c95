import { posix } from 'node:path';
import type { SignedPost } from '../../snapshot/post-marks.js';
import { toText } from '../../support/bytes.js';
import { count, listSome } from '../../support/words.js';
import { onOneLine } from '../../ui/text.js';
import { findDriftedPosts } from '../marks/posts.js';
import type { Draft, Risk } from '../plan.js';
import type { Write } from '../setting.js';

/** What others have changed at the destination since wordmove last wrote it, such as a hotfix. */
export async function findChangedRisks<Found>(write: Write, plan: Draft<Found>): Promise<Risk[]> {
  const { destination, folders = [], database, base } = plan;
  const files = folders.flatMap(({ shownAs, drifted = [] }) =>
    drifted.map((path) => posix.join(shownAs, toText(path))),
  );
  // A merge, and a refresh, weigh both sides' changes themselves.
  const posts =
    database?.comparison && database.kind !== 'rows' && !base
      ? await findDriftedPosts(
          write,
          database.comparison,
          !destination.isLocal && !plan.meeting && !plan.undoes,
        )
      : new Map<string, SignedPost>();
  const describe = (noun: 'file' | 'order' | 'post', subjects: string[], names: string[]): Risk[] => {
    const message = `${count(subjects.length, noun)} changed on ${destination.name} since wordmove last wrote there, and would be overwritten or deleted: ${listSome(names.map(onOneLine))}.`;
    return subjects.length > 0 ? [{ kind: 'changed', message, subjects, changed: { noun, names } }] : [];
  };
  const describePosts = (noun: 'order' | 'post'): Risk[] => {
    const found = [...posts].filter(([, { isOrder }]) => isOrder === (noun === 'order'));
    return describe(
      noun,
      found.map(([key]) => key),
      found.map(([, { label }]) => label),
    );
  };
  return [...describe('file', files, files), ...describePosts('order'), ...describePosts('post')];
}
