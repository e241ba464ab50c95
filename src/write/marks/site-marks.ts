import type { NoteName } from '../../files/backups/notes.js';
import { dropTime } from '../../files/signature.js';
import type { Site } from '../../site/site.js';
import { Marks, type MarkUpdate } from '../../snapshot/marks.js';
import type { Project } from '../../snapshot/project.js';

/** What wordmove last wrote on one site, as this machine knows it, and as the server does for the whole team. */
export class SiteMarks {
  private readonly shared = new Map<string, Promise<Marks>>();
  private readonly unsent = new Map<string, Marks>();

  constructor(
    private readonly site: Site,
    private readonly project: Project,
  ) {}

  /** A thing that fits any of these has not been changed by others. */
  async list(group: string): Promise<Marks[]> {
    const { meetings } = this.project;
    const remotes = this.site.isLocal ? meetings.listRemotes() : [this.site.name];
    const met = remotes.map((remote) => meetings.recallFiles(remote, group));
    return [...met, this.readOwn(group), await this.readShared(group)].filter(({ isBlank }) => !isBlank);
  }

  /** For what no meeting with the local site has recorded. */
  noteOwn(update: MarkUpdate): void {
    const marks = this.readOwn(update.group);
    if (marks.update(update)) this.project.store.write('lists', this.nameOwn(update.group), marks.toStored());
  }

  /** It reaches the server with the run's record. */
  async noteShared(update: MarkUpdate): Promise<void> {
    if (!this.site.files.backups.notes) return;
    const marks = await this.readShared(update.group);
    const entries = new Map([...update.entries].map(([key, signature]) => [key, dropTime(signature)]));
    if (marks.update({ ...update, entries })) this.unsent.set(update.group, marks);
  }

  listUnsent(): (NoteName & { value: unknown })[] {
    return [...this.unsent].map(([group, marks]) => ({ name: `marks-${group}`, value: marks.toStored() }));
  }

  private nameOwn(group: string): string {
    return `wrote ${this.site.name} ${group}`;
  }

  private readOwn(group: string): Marks {
    return new Marks(this.project.store.read('lists', this.nameOwn(group)));
  }

  private readShared(group: string): Promise<Marks> {
    const read = async (): Promise<Marks> =>
      new Marks(await this.site.files.backups.notes?.read({ name: `marks-${group}` }));
    const reading = this.shared.get(group) ?? read();
    this.shared.set(group, reading);
    return reading;
  }
}
