import type { NoteName } from '../../files/backups/notes.js';
import { isSameSignature, readTime, withTime, type Signature } from '../../files/signature.js';
import { LOCAL } from '../../movefile/movefile.js';
import type { Site } from '../../site/site.js';
import { FOREIGN, Marks, UNKNOWN, type MarkUpdate } from '../../snapshot/marks.js';
import type { Project } from '../../snapshot/project.js';
import type { Bytes } from '../../support/bytes.js';

/** Marks for this machine's list, and for the server's. */
export type Replacement = Record<'own' | 'shared', [key: Bytes, mark: Signature][]>;

/** What wordmove last wrote on one site, as this machine knows it, and as the server does for the whole team. */
export class SiteMarks {
  private readonly shared = new Map<string, Promise<Marks>>();
  private readonly unsent = new Map<string, Marks>();

  constructor(
    private readonly site: Site,
    private readonly project: Project,
  ) {}

  /** Gives what is known of each thing of a group. One that fits any of it has not been changed by others. */
  async open(group: string, partner?: string): Promise<(key: Bytes) => Signature[]> {
    const remote = this.site.isLocal ? partner : this.site.name;
    const met = remote === undefined ? undefined : this.project.meetings.recallFiles(remote, group);
    const [own, shared] = [this.readOwn(group), await this.readShared(group)];
    return (key) => {
      const latest = shared.read(key);
      // What the local site has pulled has not reached another source.
      const isMet = partner !== undefined || (own.read(key) ?? latest) === undefined;
      // Another machine's later deploy outdates what this one knows.
      const known = [isMet ? met?.read(key) : undefined, own.read(key)].filter(
        (mark) => readTime(mark) >= readTime(latest),
      );
      return [...known, latest].flatMap((mark) => mark ?? []);
    };
  }

  /** For what no meeting with the local site has recorded. */
  noteOwn(update: MarkUpdate): void {
    updateOwn(this.project, this.site.name, update);
  }

  /** It reaches the server with the run's record. */
  async noteShared(update: MarkUpdate): Promise<void> {
    if (!this.site.files.backups.notes) return;
    const marks = await this.readShared(update.group);
    const now = Date.now();
    const stamp = (signature: Signature, old = ''): Signature =>
      isSameSignature(old, signature) ? old : withTime(signature, now);
    const entries = new Map([...update.entries].map(([key, mark]) => [key, stamp(mark, marks.read(key))]));
    if (marks.update({ ...update, entries })) this.unsent.set(update.group, marks);
  }

  /** Notes both, and gives the update that takes it back. */
  async replace(group: string, fresh: Replacement): Promise<Replacement> {
    const [own, shared] = [this.readOwn(group), await this.readShared(group)];
    const recall = (marks: Marks, entries: Replacement['own']): Replacement['own'] =>
      entries.flatMap(([key, mark]) => (marks.read(key) === mark ? [] : [[key, marks.read(key) ?? UNKNOWN]]));
    const old = { own: recall(own, fresh.own), shared: recall(shared, fresh.shared) };
    this.noteOwn({ group, entries: new Map(fresh.own) });
    await this.noteShared({ group, entries: new Map(fresh.shared) });
    return old;
  }

  listUnsent(): (NoteName & { value: unknown })[] {
    return [...this.unsent].map(([group, marks]) => ({ name: `marks-${group}`, value: marks.toStored() }));
  }

  readOwn(group: string): Marks {
    return readOwn(this.project, this.site.name, group);
  }

  private readShared(group: string): Promise<Marks> {
    const read = async (): Promise<Marks> =>
      new Marks(await this.site.files.backups.notes?.read({ name: `marks-${group}` }));
    const reading = this.shared.get(group) ?? read();
    this.shared.set(group, reading);
    return reading;
  }
}

/** For files whose push has been taken back. A pull in between has found them equal, and would vouch for them. */
export function markAsLocalWork(project: Project, group: string, keys: readonly Bytes[]): void {
  updateOwn(project, LOCAL, { group, entries: new Map(keys.map((key) => [key, FOREIGN])) });
}

const nameOwn = (site: string, group: string): string => `wrote ${site} ${group}`;

const readOwn = ({ store }: Project, site: string, group: string): Marks =>
  new Marks(store.read('lists', nameOwn(site, group)));

function updateOwn(project: Project, site: string, update: MarkUpdate): void {
  const marks = readOwn(project, site, update.group);
  if (marks.update(update)) project.store.write('lists', nameOwn(site, update.group), marks.toStored());
}
