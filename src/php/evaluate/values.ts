/** What cannot be known without running the code, and why. */
export class Unknown {
  constructor(readonly reason: string) {}
}

/** An environment variable that is not set here. A fallback for it is taken, but on its own it says nothing. */
export class Unset extends Unknown {
  constructor(
    name: string,
    /** getenv gives false, and the others null. */
    readonly standIn: false | null,
  ) {
    super(`the environment variable ${name} is not set`);
  }
}

type Scalar = string | number | boolean | null;
export type Value = Scalar | Unknown | Map<string, Value>;

/** A node of php-parser's tree. Its typings leave out most of the fields. */
export interface Node
  extends
    Record<
      | 'left'
      | 'right'
      | 'what'
      | 'offset'
      | 'expr'
      | 'expression'
      | 'test'
      | 'trueExpr'
      | 'falseExpr'
      | 'body'
      | 'alternate'
      | 'target'
      | 'key'
      | 'cond',
      Node
    >,
    Record<'children' | 'arguments' | 'items' | 'variables' | 'constants' | 'arms' | 'conds', Node[]> {
  kind: string;
  name: string | Node;
  value: string | Node | Node[];
  type: string;
  operator: string;
}

export const settle = (value: Value): Value => (value instanceof Unset ? value.standIn : value);

/** Undefined if it cannot be known. */
export function toBoolean(unsettled: Value): boolean | undefined {
  const value = settle(unsettled);
  if (value instanceof Unknown) return undefined;
  return value instanceof Map ? value.size > 0 : Boolean(value) && value !== '0';
}

export function toPhpString(value: Value): string | Unknown {
  if (value instanceof Unknown) return value;
  if (value instanceof Map) return new Unknown('it is an array');
  return value === true ? '1' : value === false || value === null ? '' : String(value);
}

const MAX_STRING = 64 * 1024;

/** Applies `compute` if every value is known. */
export function withStrings(values: readonly Value[], compute: (...texts: string[]) => Value): Value {
  const texts = values.map(toPhpString);
  const unknown = texts.find((text) => text instanceof Unknown);
  if (unknown) return new Unknown(unknown.reason);
  const result = compute(...(texts as string[]));
  return typeof result === 'string' && result.length > MAX_STRING ? new Unknown('it is too long') : result;
}

export function compare(operator: string, unsettledLeft: Value, unsettledRight: Value): Value {
  const [left, right] = [settle(unsettledLeft), settle(unsettledRight)];
  if (left instanceof Unknown || right instanceof Unknown) return left instanceof Unknown ? left : right;
  const isLoose = operator.length === 2;
  const hasBoolean = [left, right].some((value) => typeof value === 'boolean' || value === null);
  const isEqual = !isLoose
    ? left === right
    : hasBoolean
      ? toBoolean(left) === toBoolean(right)
      : toPhpString(left) === toPhpString(right);
  return isEqual === operator.startsWith('=');
}

export function readNodeName(node: Node | string): string {
  return typeof node === 'string'
    ? node
    : typeof node.name === 'string'
      ? node.name.replace(/^\\/, '')
      : node.name
        ? readNodeName(node.name)
        : '';
}
