import { join } from 'node:path';
import { parse } from 'dotenv';
import { isFile, readTextFile } from '../support/text-file.js';

export type Variables = Record<string, string | undefined>;

/** The real environment, over `.env.<environment>`, over `.env`. */
export function loadVariables(folder: string, real: Variables, environment?: string): Variables {
  const paths = ['.env', ...(environment ? [`.env.${environment}`] : [])].map((name) => join(folder, name));
  const variables = Object.create(null) as Variables;
  for (const path of paths.filter(isFile))
    Object.assign(
      variables,
      parseDotenv(readTextFile(path), (name) => real[name], variables),
    );
  return Object.assign(variables, real);
}

/** `${NAME}` is looked up in `findSet`, then in the lines above, then in `earlier`. */
export function parseDotenv(
  text: string,
  findSet: (name: string) => string | undefined,
  earlier: Variables = {},
): Record<string, string> {
  const assignments = text.matchAll(
    /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*(?:"((?:\\[^]|[^"\\])*)"[ \t]*(?:#.*)?$|(['`]?))/gm,
  );
  const spellings = new Map(
    [...assignments].map(([, name = '', doubleQuoted, quote]) => [
      name,
      { doubleQuoted, isLiteral: Boolean(quote) },
    ]),
  );
  const parsed = Object.create(null) as Record<string, string>;
  for (const [name, value] of Object.entries(parse(text))) {
    const { doubleQuoted, isLiteral } = spellings.get(name) ?? {};
    // Ruby's dotenv also expands a bare $NAME, which eats part of any password that holds a dollar sign.
    const pattern = doubleQuoted === undefined ? /\\(\$)|\$\{(\w+)\}/g : /\\([\\"$nr])|\$\{(\w+)\}/g;
    const expand = (whole: string, escaped?: string, other = ''): string =>
      escaped
        ? ({ n: '\n', r: '\r' }[escaped] ?? escaped)
        : (findSet(other) ?? parsed[other] ?? earlier[other] ?? whole);
    parsed[name] = isLiteral ? value : (doubleQuoted ?? value).replace(pattern, expand);
  }
  return parsed;
}

/** A line that this parser, Ruby's and PHP's all read back as `value`. */
export function formatDotenvLine(name: string, value: string): string {
  if (!/['\r\n]|\\$/.test(value)) return `${name}='${value}'`;
  return `${name}="${value
    .replace(/[\\"$]/g, '\\$&')
    .replaceAll('\n', '\\n')
    .replaceAll('\r', '\\r')}"`;
}
