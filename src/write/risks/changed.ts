import { posix } from 'node:path';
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
      : new Map<string, string>();
  const describe = (noun: string, subjects: string[], names: string[]): Risk[] => {
    const message = `${count(subjects.length, noun)} changed on ${destination.name} since wordmove last wrote there, and would be overwritten or deleted: ${listSome(names.map(onOneLine))}.`;
    return subjects.length > 0 ? [{ kind: 'changed', message, subjects }] : [];
  };
  return [...describe('file', files, files), ...describe('post', [...posts.keys()], [...posts.values()])];
}
