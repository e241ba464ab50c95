import type { Catalog } from '../database/catalog.js';
import type { FileChange, MirrorObserver } from '../files/mirror.js';
import type { RuleSet } from '../files/rules.js';
import type { Signature } from '../files/signature.js';
import type { Branch } from '../merge/branch.js';
import type { SafeCopy } from '../movefile/safe-copy.js';
import type { Leftover } from '../rewrite/report.js';
import type { Original } from '../safe/lenses.js';
import type { DatabaseSite, Site } from '../site/site.js';
import type { DeltaPreview } from '../snapshot/compare-rows.js';
import { isEmptyDelta, type Delta, type DiffOptions } from '../snapshot/diff.js';
import type { FolderRecord, Run } from '../snapshot/history.js';
import type { TimedSnapshot } from '../snapshot/reader.js';
import { listWrittenTables, type RowPlan } from '../snapshot/rows.js';
import type { Snapshot } from '../snapshot/snapshot.js';
import type { DumpPart } from '../sql/dump-reader.js';
import { toText, type Bytes } from '../support/bytes.js';
import type { End } from '../translation/ends.js';
import type { Marking } from '../translation/safe-mark.js';
import type { Step } from '../ui/reporter.js';
import type { Loss } from '../wordpress/losses.js';
import type { Coverage, OpenDatabase } from './database.js';

/** What a run would do to a site. All that is shown, asked and done comes from it. `Found` is what a planner of rows hands back to its story. */
export interface Draft<Found = undefined> {
  readonly destination: Site;
  readonly folders?: readonly FolderPlan[];
  readonly database?: TablesPlan | RowsPlan<Found>;
  readonly branch?: BranchPlan;
  /** The two ends of the translation, if there is one. */
  readonly ends?: readonly [source: End, destination: End];
  /** The remote that the local site meets in this run. */
  readonly meeting?: string;
  /** Where the local work stays: the remote's database as it would have been pulled. */
  readonly base?: Snapshot;
  readonly undoes?: Pick<Run, 'id' | 'partner'>;
  readonly showsMaintenance?: boolean;
  /** Asks on a terminal even where nothing remote is overwritten and no file deleted. */
  readonly alwaysAsks?: boolean;
}

export interface Plan<Found = undefined> extends Draft<Found> {
  readonly risks: readonly Risk[];
}

/** Something in a plan that the site's owner would miss, or that breaks the site. */
export interface Risk {
  readonly kind:
    | 'loss'
    | 'wp-config'
    | 'active-code'
    | 'foreign-files'
    | 'source-path'
    | 'trigger'
    | 'definition'
    | 'plugin'
    | 'theme'
    | 'branch'
    | 'changed'
    | 'incomplete';
  readonly message: string;
  /** Tells each thing at risk from the others, so that a later plan can be held against this one. */
  readonly subjects: readonly string[];
  /** What others have changed. */
  readonly changed?: { noun: 'file' | 'order' | 'post'; names: readonly string[] };
  /** For the summary, where the losses do not name it. */
  readonly lost?: string;
}

/** The changes to one folder, and the way to make them. */
export interface FolderPlan extends Readonly<FolderRecord> {
  readonly title: string;
  /** The folder's path from wordpress_path. */
  readonly shownAs: string;
  readonly changes: readonly FileChange[];
  /** Those of the arriving files that hold the source's absolute path. */
  readonly pathHolders?: readonly string[];
  /** Those that it overwrites or deletes, and that others have changed. */
  readonly drifted?: readonly Bytes[];
  /** Those that it overwrites or deletes, and of which nothing is known. */
  readonly unknown?: readonly Bytes[];
  /** Those two lists of the run that it undoes. */
  readonly restores?: Pick<FolderPlan, 'drifted' | 'unknown'>;
  readonly localCopy?: LocalCopy;
  /** Names each file even without --verbose. */
  readonly isVerbose?: boolean;
  apply(observer: MirrorObserver): Promise<void>;
}

/** A folder on this machine that, once mirrored, tells what both sites have. */
export interface LocalCopy {
  readonly root: string;
  readonly rules: RuleSet;
  /** If only this one is mirrored. */
  readonly file?: Bytes;
  readonly isWhole: boolean;
  /** A file that was saved after this may not be as the remote has it. */
  readonly comparedAt: number;
  signRemote(paths: readonly Bytes[]): Promise<Map<Bytes, Signature>>;
  /** What a pull that deletes nothing leaves there, though the remote lacks it. */
  readonly listSpared?: () => Promise<Bytes[]>;
}

/** What a reading of the incoming database gave. */
export interface Arrival {
  /** All of it, if the store has it. */
  readonly target?: Snapshot;
  /** The same before it was translated. */
  readonly source?: Snapshot;
  /** By table: a condition for rows that visitors add meanwhile, and that stay. */
  readonly spared?: ReadonlyMap<string, Bytes>;
  /** The ids of orders whose meta shows them to be new or edited since, and for which a rollback takes something back. */
  readonly strandedOrders?: readonly string[];
  readonly rows?: number;
  readonly replacements?: number;
  readonly leftovers?: readonly Leftover[];
  /** Called if the run goes on. After a mere preview, the real run translates again and repeats the warnings. */
  readonly remember?: () => void;
}

/** What a database is to become. */
export interface Incoming extends Coverage, Pick<DiffOptions, 'removable' | 'replacesAll' | 'keepsTriggers'> {
  /** Whose words its definitions are in, if not the destination's own. */
  readonly origin?: Catalog | 'dump';
  readonly sourceDatabase?: string;
  /** Of a dump that nothing shows to be whole: which of users, options and posts it would leave the site without. */
  readonly lacking?: readonly string[];
  readonly seemsCut?: boolean;
  /** Of a rollback: all of its backup, also the tables that stay as they are. */
  readonly backup?: Snapshot;
  /** Puts all of it in the store. `current` is the destination as it is now. */
  snapshot(step: Step, current: Promise<Snapshot>): Promise<Arrival & { target: Snapshot }>;
  /** For a target that depends on the destination: works it out again when that has changed. */
  readonly retarget?: (current: Snapshot) => Arrival & { target: Snapshot };
  /** Throws if what `snapshot` gave no longer holds for the destination as it is now. */
  readonly check?: (current: Snapshot) => void;
  /** `snapshot` reads the rows of `current`. */
  readonly needsRows?: boolean;
  /** All of it, as a dump. Offered where that is quicker than a snapshot, and then used unless a preview has taken one. */
  readonly stream?: (step: Step) => { parts: AsyncIterable<DumpPart[]>; finish(): Arrival };
  /** Its snapshot serves for a preview only, and its stream records nothing. */
  readonly mustStream?: boolean;
  /** Set if its stream is masked once it is staged. It then has no preview, which would put the real rows in the store. */
  readonly masking?: Masking;
  readonly marking?: Marking;
}

export type Masking = { settings: SafeCopy } & Pick<Original, 'prefix' | 'statedPrefix'>;

/** A destination, held against what is to replace it. */
export interface Comparison {
  readonly current: TimedSnapshot;
  readonly target: Snapshot;
  readonly delta: Delta;
  readonly losses: readonly Loss[];
  /** Worked out only where it may be shown. */
  readonly preview?: DeltaPreview;
  /** By `performance.now()`. */
  readonly madeAt: number;
}

interface TablesPlanBase {
  readonly open: OpenDatabase;
  readonly incoming: Incoming;
}

/** Replaces the ranges that differ. */
export interface RangesPlan extends TablesPlanBase {
  readonly kind: 'ranges';
  readonly arrival: Arrival;
  readonly comparison: Comparison;
}

/** Replaces tables with a stream. If nobody previews it, it is compared once it has been staged. */
export interface StreamPlan extends TablesPlanBase {
  readonly kind: 'stream';
  readonly stream: NonNullable<Incoming['stream']>;
  readonly arrival?: Arrival;
  readonly comparison?: Comparison;
}

export type TablesPlan = RangesPlan | StreamPlan;

/** Works out single rows to write from the database as it is now. It is called again if those have changed meanwhile. */
export type RowPlanner<Found> = (current: Snapshot) => Promise<PlannedRows<Found>> | PlannedRows<Found>;

export interface PlannedRows<Found> {
  rows: RowPlan;
  found: Found;
  /** Set if the rows rest on a reading of the planner's own. */
  current?: TimedSnapshot;
}

/** Writes single rows, and leaves all others to the site's visitors. */
export interface RowsPlan<Found = undefined> {
  readonly kind: 'rows';
  readonly open: OpenDatabase;
  readonly coverage: Coverage;
  readonly planner: RowPlanner<Found>;
  readonly rows: RowPlan;
  readonly found: Found;
  readonly comparison: Pick<Comparison, 'current' | 'losses' | 'preview'>;
}

/** A database that replaces either end of a branch ends it, as far as it replaces its tables. */
export interface BranchPlan {
  readonly branch: Branch;
  /** The local site, and the tables of the base that start anew from it. Undefined if the whole branch ends. */
  readonly part?: { readonly local: DatabaseSite; readonly isReplaced: (table: string) => boolean };
  /** Set if the branch stays open, and the run's own story sees to its base. */
  readonly stays?: boolean;
  /** How many local changes go with them. */
  readonly unmerged: number;
}

export function hasDatabaseWork<Found>({ database }: Pick<Draft<Found>, 'database'>): boolean {
  if (database?.kind === 'rows') return listWrittenTables(database.rows).length > 0;
  return database !== undefined && (database.kind === 'stream' || !isEmptyDelta(database.comparison.delta));
}

export const listBusyFolders = ({ folders = [] }: Pick<Draft, 'folders'>): FolderPlan[] =>
  folders.filter(({ changes }) => changes.length > 0);

/** The changes of all folders, each with its path from wordpress_path. */
export const listFileChanges = ({
  folders = [],
}: Pick<Draft, 'folders'>): (FileChange & { shown: string })[] =>
  folders.flatMap(({ shownAs, changes }) =>
    changes.map((change) => ({ ...change, shown: [shownAs, toText(change.path)].filter(Boolean).join('/') })),
  );
