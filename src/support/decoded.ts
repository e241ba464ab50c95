import type { Bytes } from './bytes.js';
import type { Edit } from './edits.js';

/** Text with its escapes undone, which remembers where each part came from. */
export class Decoded {
  text: Bytes = '';
  private consumed = 0;
  /** Where each escape ends, here and in the source. */
  private readonly ends: number[] = [];
  private readonly sourceEnds: number[] = [];

  constructor(private readonly source: Bytes) {}

  /** Records, in order, that `start` to `end` of the source stands for `meaning`. */
  addEscape(start: number, end: number, meaning: Bytes): void {
    this.text += this.source.slice(this.consumed, start) + meaning;
    this.consumed = end;
    this.ends.push(this.text.length);
    this.sourceEnds.push(end);
  }

  finish(): this {
    this.text += this.source.slice(this.consumed);
    return this;
  }

  /** Moves edits of the decoded text onto the source, so that every other byte keeps its spelling. */
  mapBack(edits: readonly Edit[], encode: (text: Bytes, replaced: Bytes) => Bytes): Edit[] {
    let passed = 0;
    const locate = (offset: number): number => {
      while (passed < this.ends.length && this.ends[passed]! <= offset) passed++;
      return passed === 0 ? offset : this.sourceEnds[passed - 1]! + offset - this.ends[passed - 1]!;
    };
    return edits.map((edit) => {
      const start = locate(edit.start);
      const end = locate(edit.end);
      return { start, end, text: encode(edit.text, this.source.slice(start, end)) };
    });
  }
}
