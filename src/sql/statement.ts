import type { Bytes } from '../support/bytes.js';
import { isNonEmpty, type NonEmpty } from '../support/lists.js';
import { hasSyntax, readName, tokenize, type QualifiedName, type Token } from './tokens.js';

export type ObjectType = 'TABLE' | 'VIEW' | 'TRIGGER' | 'PROCEDURE' | 'FUNCTION' | 'EVENT';

/** A CREATE or ALTER of something in a database. */
export interface Definition {
  verb: 'CREATE' | 'ALTER';
  type: ObjectType;
  target: QualifiedName;
  text: Bytes;
  tokens: NonEmpty<Token>;
}

const OBJECT_TYPES = ['TABLE', 'VIEW', 'TRIGGER', 'PROCEDURE', 'FUNCTION', 'EVENT'];
const MODIFIERS = [
  'OR',
  'REPLACE',
  'ALGORITHM',
  '=',
  'UNDEFINED',
  'MERGE',
  'TEMPTABLE',
  'SQL',
  'SECURITY',
  'INVOKER',
  'DEFINER',
];

/** For a statement that a server has printed, or that has been parsed before. */
export function requireDefinition(text: Bytes): Definition {
  const definition = parseDefinition(text);
  if (!definition) throw new Error(`Expected a definition, and got: ${text.slice(0, 80)}`);
  return definition;
}

export function parseDefinition(text: Bytes, tokens = tokenize(text)): Definition | undefined {
  if (!isNonEmpty(tokens)) return undefined;
  const verb = tokens[0].syntax;
  if (verb !== 'CREATE' && verb !== 'ALTER') return undefined;
  let index = 1;
  while (MODIFIERS.includes(tokens[index]?.syntax ?? '')) index = findDefinerEnd(tokens, index) ?? index + 1;
  const type = tokens[index]?.syntax ?? '';
  const target = readName(tokens, index + (hasSyntax(tokens, index + 1, 'IF', 'NOT', 'EXISTS') ? 4 : 1));
  return target && OBJECT_TYPES.includes(type)
    ? { verb, type: type as ObjectType, target, text, tokens }
    : undefined;
}

/** If `DEFINER=user@host` starts at `index`, gives the index after it. */
export function findDefinerEnd(tokens: readonly Token[], index: number): number | undefined {
  if (!hasSyntax(tokens, index, 'DEFINER', '=')) return undefined;
  if (hasSyntax(tokens, index + 3, '(', ')')) return index + 5;
  if (!hasSyntax(tokens, index + 3, '@')) return index + 3;
  let end = index + 5;
  while (hasSyntax(tokens, end, '.') || hasSyntax(tokens, end, '-')) end += 2;
  return end;
}

export function findTriggerTable({ type, target, tokens }: Definition): QualifiedName | undefined {
  return type === 'TRIGGER'
    ? readName(tokens, tokens.findIndex(({ syntax }, index) => index > target.next && syntax === 'ON') + 1)
    : undefined;
}
