import type { Row, Value } from '../sql/records.js';
import { describeThing, type Question, type Winner } from './conflicts.js';
import { holdBack, type Claim } from './holding.js';
import type { NoiseFilter } from './noise.js';
import { pickRow, type Thing, type Things } from './things.js';
import { mergeValue } from './values.js';

/**
 * A merge would hold claimed work back, so in a refresh it is no conflict. A test gateway or a handy password
 * stays, and a customer comes back.
 */
export class Presumptions {
  readonly gaveWay = new Set<string>();
  /** What stays though the remote has changed it too. */
  readonly disputed = new Map<Thing, string>();
  private hasLostOrder = false;

  constructor(
    private readonly claims: ReadonlyMap<Thing, Claim>,
    private readonly things: Things,
    private readonly ignores: NoiseFilter,
  ) {}

  settle({ thing, subject, path: [column] = [] }: Question): Winner | undefined {
    if (this.ignores.isNoise(thing.model, pickRow(thing))) return 'local';
    const claim = this.claims.get(thing);
    // Of a row that is held back in part, the other columns are work like any other.
    if (!claim || (claim.rest && claim.rest[0]?.[column ?? ''] === thing.local[0]?.[column ?? '']))
      return undefined;
    if (claim.kind === 'settings' || (claim.kind === 'users' && claim.columns)) {
      this.disputed.set(thing, describeThing(thing, this.things));
      return 'local';
    }
    this.hasLostOrder ||= claim.kind === 'orders' && !claim.followsOrders;
    this.gaveWay.add(subject);
    return 'remote';
  }

  /** Without its order, a later merge would take a changed stock for the user's work. Says whether any was given up. */
  giveUpStock(): boolean {
    const following = new Map(
      [...this.claims].filter(([, claim]) => this.hasLostOrder && claim.followsOrders),
    );
    for (const thing of following.keys()) this.gaveWay.add(describeThing(thing, this.things));
    holdBack(following);
    return following.size > 0;
  }

  /** The remote's rows, each with those that the base keeps instead, so that `merge --include` still finds the conflict. */
  listDisputed(table: string): [remote: Row[], base: Row[]][] {
    return [...this.disputed.keys()]
      .filter(({ model }) => model.name === table)
      .map(({ model, base, local, remote }) => {
        const stored = remote.map((row) => this.things.swapIds(model, row));
        const [[old], [ours], [theirs, other]] = [base, local, stored];
        if (!old || !ours || !theirs || other) return [stored, base];
        // Seen from the local value, the base wins just where all three differ. The remote's other changes must be no local work.
        const keep = (name: string): Value =>
          name === model.surrogate || ours[name] === theirs[name]
            ? (theirs[name] ?? null)
            : (mergeValue({ base: ours[name], local: old[name], remote: theirs[name] }, () => 'local') ??
              null);
        return [stored, [Object.fromEntries(Object.keys(theirs).map((name) => [name, keep(name)]))]];
      });
  }
}
