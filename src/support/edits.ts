/** Replaces `start` to `end` of some text. Lists of edits are in order and do not overlap. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

export function applyEdits(text: string, edits: readonly Edit[]): string {
  let result = '';
  let position = 0;
  for (const edit of edits) {
    result += text.slice(position, edit.start) + edit.text;
    position = edit.end;
  }
  return result + text.slice(position);
}

export function measureGrowth(edits: readonly Edit[]): number {
  return edits.reduce((growth, { start, end, text }) => growth + text.length - (end - start), 0);
}
