import { join } from 'node:path';
import { parse } from 'dotenv';
import { isFile, readTextFile } from '../support/text-file.js';

export type Variables = Record<string, string | undefined>;

/** The real environment, over `.env.<environment>`, over `.env`. */
export function loadVariables(folder: string, real: Variables, environment?: string): Variables {
  const paths = ['.env', ...(environment ? [`.env.${environment}`] : [])].map((name) => join(folder, name));
  const variables: Variables = Object.assign(Object.create(null) as Variables, real);
  for (const path of paths.filter(isFile)) {
    const text = readTextFile(path);
    const quotes = findOpeningQuotes(text);
    for (const [name, value] of Object.entries(parse(text))) {
      variables[name] = real[name] ?? expand(value, quotes.get(name) ?? '', variables);
    }
  }
  return variables;
}

function findOpeningQuotes(text: string): Map<string, string> {
  const assignments = text.matchAll(/^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*[=:][ \t]*(['"`]?)/gm);
  return new Map([...assignments].map(([, name, quote]) => [name!, quote!]));
}

// Ruby's dotenv also expands a bare $NAME, which eats part of any password that holds a dollar sign.
function expand(value: string, quote: string, variables: Variables): string {
  if (quote === "'" || quote === '`') return value;
  const pattern = quote === '"' ? /\\([\\"$])|\$\{(\w+)\}/g : /\\(\$)|\$\{(\w+)\}/g;
  return value.replace(
    pattern,
    (whole, escaped?: string, name?: string) => escaped ?? variables[name!] ?? whole,
  );
}
