const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };

export type Paint = (style: keyof typeof STYLES, text: string) => string;

export function choosePaint(stream: NodeJS.WriteStream): Paint {
  const hasColour = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return hasColour ? (style, text) => `\x1b[${STYLES[style]}m${text}\x1b[0m` : (_, text) => text;
}

/** File names and output come from servers, and must not be able to drive the terminal. */
export function makePrintable(text: string): string {
  return text.replace(/\x1b\[[\d;]*[mK]/g, '').replace(/[\0-\x08\x0b-\x1f\x7f-\x9f]/g, '?');
}

/** Lines up rows in columns. */
export function formatTable(rows: readonly string[][]): string {
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Breaks lines between words. What carries over lines up after an indented label, and a command to copy stays whole. */
export function wrapWords(text: string, columns: number): string {
  const measure = (part: string): number => part.replace(/\x1b\[\d+m/g, '').length;
  const wrapLine = (line: string): string => {
    const label = /^ +(?:\w{1,8}: +|ok +|WARN |FAIL )/.exec(line)?.[0];
    const indent = ' '.repeat(label?.length ?? line.search(/[^ ]|$/) + 2);
    const [prose = '', command] = line.split(/(?<=\w:) (?=wordmove [^"]*$)/, 2);
    const [first = '', ...words] = [
      ...prose.split(/(?<=\S) /),
      ...(command ? [line.slice(prose.length + 1)] : []),
    ];
    const lines = [first];
    for (const word of words) {
      if (measure(`${lines.at(-1)} ${word}`) < columns) lines.push(`${lines.pop()} ${word}`);
      else lines.push(indent + word);
    }
    return lines.join('\n');
  };
  return text.split('\n').map(wrapLine).join('\n');
}

/** For a file name, in which a line break would pass for a line of ours. */
export const onOneLine = (name: string): string => name.replaceAll('\n', '\\n');

export function formatJson(data: object, indent = 2): string {
  return JSON.stringify(data, null, indent).replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}
