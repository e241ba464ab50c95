import { cutDump, type DumpPart } from './dump-reader.js';
import { findProducer, type Producer } from './producers.js';

const NOTES_SETTING = /^\/\*M?!\d+ SET (?:(@OLD_)(?:SQL_NOTES|NOTE_VERBOSITY)|(SQL_NOTES|NOTE_VERBOSITY) ?=)/;

/** Follows a dump to its end. One that was cut between two statements is valid SQL, so only its closing line can tell. */
export class DumpEnd {
  private hasContent = false;
  private hasOpened = false;
  private hasEnded = false;
  private hasSavedSettings = false;

  constructor(public producer?: Producer) {}

  /** Once all has passed: whether a closing line shows that nothing is missing. */
  get isProven(): boolean {
    return this.hasEnded && !this.producer?.isPerTable;
  }

  /** Of an unknown program: it has saved the settings, as mysqldump does even without comments, and never restores them. */
  get seemsCut(): boolean {
    return !this.producer && this.hasSavedSettings;
  }

  /** Passes a dump on, and throws if its end is missing. */
  async *require(batches: AsyncIterable<DumpPart[]>): AsyncGenerator<DumpPart[]> {
    for await (const parts of batches) {
      for (const part of parts) this.follow(part);
      yield parts;
    }
    const { name, opening } = this.producer ?? {};
    if (name && !this.hasEnded && (this.hasOpened || !opening))
      throw cutDump(`before the closing line that ${name} writes`);
  }

  private follow(part: DumpPart): void {
    if (
      part.kind === 'statement' &&
      part.ending === '' &&
      !this.hasEnded &&
      !this.producer?.last.test(part.text)
    )
      throw cutDump('in the middle of a statement');
    if (part.kind === 'filler' && !this.hasContent) this.producer ??= findProducer(part.text);
    const { last, opening, isPerTable } = this.producer ?? {};
    if (part.kind === 'rows' || /^CREATE TABLE/i.test(part.text)) {
      this.hasContent = true;
      if (part.kind === 'rows' || !isPerTable) this.hasEnded = false;
    } else {
      const [, saves, restores] = NOTES_SETTING.exec(part.text) ?? [];
      if (saves ?? restores) this.hasSavedSettings = saves !== undefined;
      if (!this.hasContent || isPerTable) this.hasOpened ||= opening?.test(part.text) ?? false;
      this.hasEnded ||= last?.test(part.text) ?? false;
    }
  }
}
