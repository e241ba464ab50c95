import { posix } from 'node:path';
import type { Evaluator } from './evaluator.js';
import {
  compare,
  readNodeName,
  settle,
  toBoolean,
  toPhpString,
  Unknown,
  Unset,
  withStrings,
  type Node,
  type Value,
} from './values.js';

const CANNOT_FOLLOW = new Unknown('it is computed in a way that cannot be followed without running PHP');

// The web server fills these in for each request.
const REQUEST_FIELDS = /^(?:HTTP|SERVER_|REQUEST_|REMOTE_|SCRIPT_|DOCUMENT_|PHP_SELF|QUERY_)/;

export function evaluateExpression(node: Node, php: Evaluator): Value {
  const evaluate = (child: Node): Value => php.evaluate(child);
  switch (node.kind) {
    case 'string':
    case 'nowdoc':
    case 'boolean':
      return node.value as string;
    case 'number':
      return /^0\d+$/.test(node.value as string)
        ? Number.parseInt(node.value as string, 8)
        : Number(node.value);
    case 'nullkeyword':
      return null;
    case 'identifier':
      return readNodeName(node);
    case 'magic':
      return node.value === '__DIR__'
        ? posix.dirname(php.file)
        : node.value === '__FILE__'
          ? php.file
          : CANNOT_FOLLOW;
    case 'name':
      return readConstant(readNodeName(node), php);
    case 'variable':
      return php.read(`$${readNodeName(node)}`, new Unknown(`$${readNodeName(node)} is not set in the file`));
    case 'encapsed':
      return node.type === 'shell'
        ? CANNOT_FOLLOW
        : withStrings(
            (node.value as Node[]).map((part) => evaluate(part.expression)),
            (...texts) => texts.join(''),
          );
    case 'array':
      return readArray(node, php);
    case 'offsetlookup':
      return readOffset(node, php);
    case 'propertylookup':
      return readProperty(node, php);
    case 'assign':
      return assign(node, php);
    case 'bin':
      return evaluateBinary(node.type, node.left, node.right, php);
    case 'unary':
      return node.type === '!' ? mapKnown(evaluate(node.what), (value) => !toBoolean(value)) : CANNOT_FOLLOW;
    case 'retif': {
      const test = evaluate(node.test);
      return php.choose(
        test,
        () => (node.trueExpr ? evaluate(node.trueExpr) : test),
        () => evaluate(node.falseExpr),
      );
    }
    case 'match':
      return evaluateMatch(node, php);
    case 'silent':
      return evaluate(node.expr);
    case 'cast':
      // An object made of an array has the same fields.
      if (node.type === 'object' || node.type === 'array')
        return mapKnown(evaluate(node.expr), (value) => (value instanceof Map ? value : CANNOT_FOLLOW));
      return node.type === 'bool'
        ? castToBoolean(evaluate(node.expr))
        : withStrings([evaluate(node.expr)], (text) =>
            node.type === 'int' ? Number.parseInt(text) || 0 : text,
          );
    case 'isset':
      return (
        node.variables
          .map((one) => mapKnown(evaluate(one), (value) => value !== null))
          .find((isSet) => isSet !== true) ?? true
      );
    case 'empty':
      return mapKnown(evaluate(node.expression), (value) => !toBoolean(value));
    case 'include':
      return php.include(evaluate(node.target));
    case 'call':
    case 'new':
      return call(node, php);
    case 'exit':
      return php.exit();
    default:
      return CANNOT_FOLLOW;
  }
}

/** What is unknown stays so. */
const castToBoolean = (value: Value): Value => toBoolean(value) ?? value;

function mapKnown(unsettled: Value, compute: (value: Value) => Value): Value {
  const value = settle(unsettled);
  return value instanceof Unknown ? value : compute(value);
}

function readConstant(name: string, php: Evaluator): Value {
  if (name === 'DIRECTORY_SEPARATOR') return '/';
  return php.read(name, new Unknown(`the constant ${name} is not defined in the file`));
}

function readArray(node: Node, php: Evaluator): Value {
  const entries = node.items.map(
    (item, index) =>
      [
        item.key ? toPhpString(php.evaluate(item.key)) : String(index),
        php.evaluate(item.value as Node),
      ] as const,
  );
  return entries.every(([key]) => typeof key === 'string')
    ? new Map(entries as [string, Value][])
    : CANNOT_FOLLOW;
}

function readOffset({ what, offset }: Node, php: Evaluator): Value {
  const global = what.kind === 'variable' ? readNodeName(what) : '';
  return withStrings([offset ? php.evaluate(offset) : CANNOT_FOLLOW], (key) => {
    if (global === '_SERVER' && REQUEST_FIELDS.test(key))
      return new Unknown(`$_SERVER['${key}'] depends on the request`);
    if (global === '_ENV' || global === '_SERVER') return php.readVariable(key) ?? new Unset(key, null);
    const array = php.evaluate(what);
    return array instanceof Map ? (array.get(key) ?? null) : array instanceof Unknown ? array : CANNOT_FOLLOW;
  });
}

function readProperty({ what, offset }: Node, php: Evaluator): Value {
  return mapKnown(php.evaluate(what), (object) =>
    object instanceof Map && offset.kind === 'identifier'
      ? (object.get(readNodeName(offset)) ?? null)
      : CANNOT_FOLLOW,
  );
}

function assign({ left, right, operator }: Node, php: Evaluator): Value {
  const value =
    operator === '=' ? php.evaluate(right) : evaluateBinary(operator.slice(0, -1), left, right, php);
  if (left.kind === 'variable') php.state.values.set(`$${readNodeName(left)}`, value);
  if (left.kind === 'offsetlookup' && left.what.kind === 'variable') {
    const [name, key] = [
      `$${readNodeName(left.what)}`,
      left.offset ? toPhpString(php.evaluate(left.offset)) : CANNOT_FOLLOW,
    ];
    const array = php.read(name, new Map());
    if (name === '$_ENV' && typeof key === 'string') php.state.values.set(`env ${key}`, value);
    else
      php.state.values.set(
        name,
        array instanceof Map && typeof key === 'string' ? new Map(array).set(key, value) : CANNOT_FOLLOW,
      );
  }
  return value;
}

function evaluateBinary(operator: string, leftNode: Node, rightNode: Node, php: Evaluator): Value {
  const left = php.evaluate(leftNode);
  const right = (): Value => php.evaluate(rightNode);
  const rightAsBoolean = (): Value => castToBoolean(right());
  if (operator === '.') return withStrings([left, right()], (a, b) => a + b);
  if (operator === '??') return settle(left) === null ? right() : left;
  if (operator === '||' || operator === 'or') return php.choose(left, () => true, rightAsBoolean);
  if (operator === '&&' || operator === 'and') return php.choose(left, rightAsBoolean, () => false);
  return /^[=!]==?$/.test(operator) ? compare(operator, left, right()) : CANNOT_FOLLOW;
}

function evaluateMatch({ cond, arms }: Node, php: Evaluator): Value {
  const subject = php.evaluate(cond);
  if (settle(subject) instanceof Unknown) return subject;
  const arm =
    arms.find(({ conds }) => conds?.some((one) => compare('===', subject, php.evaluate(one)) === true)) ??
    arms.find(({ conds }) => !conds);
  return arm ? php.evaluate(arm.body) : CANNOT_FOLLOW;
}

function call({ kind, what, arguments: nodes }: Node, php: Evaluator): Value {
  // For its effects: in `Dotenv::create(…)->load()`, the first call says which files.
  if (what.kind === 'propertylookup') php.evaluate(what.what);
  const shorten = (node: Node): string => readNodeName(node).replace(/^.*\\/, '');
  const isStatic = what.kind === 'staticlookup';
  const name = isStatic
    ? `${shorten(what.what)}::${readNodeName(what.offset)}`
    : what.kind === 'name'
      ? `${kind === 'new' ? 'new ' : ''}${shorten(what)}`
      : '';
  return php.call(
    name,
    nodes.map((argument) => php.evaluate(argument)),
  );
}
