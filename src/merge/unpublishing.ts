import type { Value } from '../sql/records.js';
import { toBytes } from '../support/bytes.js';
import { withColumns } from './aftermath.js';
import { describeThing } from './conflicts.js';
import { groupByModel } from './families.js';
import type { Link } from './links.js';
import type { Merging } from './outcomes.js';
import { readNumber, toId, type Thing } from './things.js';

/** A setting that comes to name a post conflicts with the remote's taking that offline. Says whether any did. */
export function settleHiddenTargets(
  { things, views, verdicts, outcomes }: Merging,
  isUndo: boolean,
  isChosen: (table: string) => boolean,
): boolean {
  let hasAny = false;
  for (const [setting, rows] of [...outcomes.rows].filter(([{ model }]) => model.role === 'options')) {
    const list = (all: Thing['remote']): Link[] =>
      all.flatMap((row) => things.links.list(setting.model, row));
    const present = list(setting.remote);
    const added = list(rows ?? []).filter(
      ({ target, number }) =>
        target.role === 'posts' && !present.some((one) => one.target === target && one.number === number),
    );
    for (const post of added.flatMap(({ target, number }) => things.load(target, [toId(number)]))) {
      const [row = views.of(post).remote[0]] = outcomes.rows.get(post) ?? [];
      if (!row || !isOffline(row.post_status) || post.local[0]?.post_status !== 'publish') continue;
      const winner = verdicts.ask({
        kind: 'changed',
        thing: setting,
        subject: `${describeThing(setting, things)}, which needs ${describeThing(post, things)}`,
        shown: { base: 'publish', local: 'publish', remote: row.post_status },
        choices: isChosen(post.model.name) ? undefined : ['remote'],
      });
      // A date to come would take it offline again.
      const dates = row.post_status === 'future' ? ['post_date', 'post_date_gmt'] : [];
      // Even by force, an undo publishes nothing that its run did not touch.
      if (isUndo) outcomes.keep([setting]);
      else if (winner === 'remote') outcomes.leaveOut([setting], `it needs ${describeThing(post, things)}`);
      else outcomes.take(post, withColumns([row], ['post_status', ...dates], post.local));
      hasAny = true;
    }
  }
  return hasAny;
}

/** What the front page shows is one choice, kept in three options. Says whether any more were left out. */
export function leaveOutReadingSettings({ things, outcomes }: Merging): boolean {
  const ids = ['show_on_front', 'page_on_front', 'page_for_posts'].map(toId);
  let hasAny = false;
  for (const left of [...outcomes.leftOut.keys()].filter(
    ({ model, id }) => model.role === 'options' && ids.includes(id),
  ))
    for (const other of ids.flatMap((id) => things.find(left.model, id) ?? [])) {
      if (!outcomes.rows.get(other)) continue;
      outcomes.leaveOut([other], `it goes with ${describeThing(left, things)}`);
      hasAny = true;
    }
  return hasAny;
}

/** The trash is a deletion, which is weighed elsewhere. */
const isOffline = (status: Value | undefined): boolean =>
  Boolean(status) && status !== 'publish' && status !== 'trash';

/**
 * Taking a post offline conflicts with a setting that has come to name it on the remote, such as the front page.
 * With `heedsAll`, any work there on the post does too.
 */
export function settleUnpublishing(merging: Merging, heedsAll: boolean): void {
  const { things, views, families, verdicts, outcomes } = merging;
  const hidden = [...outcomes.rows].flatMap(([thing, rows]) => {
    const status = thing.remote[0]?.post_status === 'publish' ? rows?.[0]?.post_status : undefined;
    return isOffline(status) ? [thing] : [];
  });
  if (heedsAll) families.load(hidden);
  const isWorkedOn = (thing: Thing): boolean =>
    !thing.model.isSame(views.of(thing).base, views.of(thing).remote);
  for (const [model, posts] of groupByModel(hidden)) {
    const numbers = new Set(posts.map(readNumber));
    const settings = model.mentioning.flatMap((holder) => {
      const list = (row: Thing['remote'][number]): string[] =>
        things.links
          .list(holder, row)
          .flatMap(({ target, number, isOwned }) =>
            target === model && !isOwned && numbers.has(number) ? [number] : [],
          );
      const rows =
        holder.role === 'options' || heedsAll
          ? [...things.scan('remote', holder, (row) => list(row).length > 0)]
          : [];
      return things
        .load(
          holder,
          rows.map((row) => things.identifyRemote(holder, row)),
        )
        .flatMap((thing) => {
          // A setting whose change stays behind still needs the post that it named.
          const ours = thing.isWithheld ? [] : thing.local;
          const known = (holder.role === 'options' ? ours : [...thing.base, ...ours]).flatMap(list);
          return outcomes
            .findFinal(thing)
            .flatMap(list)
            .flatMap((number) => (known.includes(number) ? [] : [[number, thing] as const]));
        });
    });
    const users = new Map(settings);
    for (const post of posts) {
      const user =
        users.get(readNumber(post)) ?? (heedsAll ? families.list(post).find(isWorkedOn) : undefined);
      const [[row], [live]] = [outcomes.findFinal(post), views.of(post).remote];
      if (!user || !row || !live) continue;
      const remote = user === post ? 'changed' : toBytes(`is used by ${describeThing(user, things)}`);
      const shown = { base: 'publish', local: row.post_status, remote };
      const winner = verdicts.ask({
        kind: 'changed',
        thing: post,
        subject: `${describeThing(post, things)}, its status`,
        shown,
      });
      const { post_status = null, post_name = null, post_date = null, post_date_gmt = null } = live;
      if (winner === 'remote')
        outcomes.take(post, [{ ...row, post_status, post_name, post_date, post_date_gmt }]);
    }
  }
}
