import { posix } from 'node:path';
import type { Evaluator } from './evaluator.js';
import { evaluateExpression } from './expressions.js';
import { State } from './state.js';
import { compare, readNodeName, toBoolean, toPhpString, Unknown, type Node, type Value } from './values.js';

const MAX_STEPS = 200_000;
const MAX_DEPTH = 300;

export type Builtin = (values: Value[], php: Interpreter) => Value;

/** The world outside the code. */
export interface Host {
  /** Undefined if there is no such file. */
  parse(path: string): Node[] | Unknown | undefined;
  readVariable(name: string): string | undefined;
  builtins: ReadonlyMap<string, Builtin>;
  /** What to do with an included file. */
  judge(path: string): 'read' | 'skip' | 'stop';
}

export class TooComplex extends Error {}

type Flow = 'on' | 'break' | 'return' | 'exit' | 'stop';

/** Follows PHP that only sets things, without running it. Where it cannot tell which way the code goes, it follows both. */
export class Interpreter implements Evaluator {
  state = new State();
  file = '';
  private flow: Flow = 'on';
  private returned: Value = 1;
  private steps = 0;
  private depth = 0;
  private readonly including: string[] = [];

  constructor(private readonly host: Host) {}

  evaluate(node: Node): Value {
    return this.count(() => evaluateExpression(node, this));
  }

  read(name: string, otherwise: Value): Value {
    const value = this.state.values.get(name);
    return value === undefined ? otherwise : value;
  }

  /** As in PHP, the first definition stays. */
  define(name: string, value: Value): void {
    if (!this.state.values.has(name)) this.state.values.set(name, value);
  }

  readVariable(name: string): Value | undefined {
    return (
      this.state.values.get(`env ${name}`) ??
      this.host.readVariable(name) ??
      this.state.values.get(`dotenv ${name}`)
    );
  }

  call(name: string, values: Value[]): Value {
    const builtin = this.host.builtins.get(name.toLowerCase());
    return builtin
      ? builtin(values, this)
      : new Unknown(`it comes from ${name ? `${name}()` : 'a method'}, which is not run`);
  }

  include(target: Value): Value {
    const text = toPhpString(target);
    if (text instanceof Unknown)
      return (this.state.doubt = new Unknown(`an included file's name is unknown: ${text.reason}`));
    const path = posix.resolve(posix.dirname(this.file || '/'), text);
    const verdict = this.host.judge(path);
    if (verdict === 'stop') this.flow = 'stop';
    const statements =
      verdict === 'read' && !this.including.includes(path) ? this.host.parse(path) : undefined;
    if (statements instanceof Unknown) return (this.state.doubt = statements);
    if (!statements) return false;
    const outer = this.file;
    this.including.push((this.file = path));
    this.runAll(statements);
    [this.file] = [outer, this.including.pop()];
    const result = this.flow === 'return' ? this.returned : 1;
    if (this.flow === 'return') this.flow = 'on';
    return result;
  }

  exit(): Value {
    this.flow = 'exit';
    return null;
  }

  choose(test: Value, whenTrue: () => Value, whenFalse: () => Value): Value {
    const isTrue = toBoolean(test);
    if (isTrue !== undefined) return isTrue ? whenTrue() : whenFalse();
    const [first, second] = this.followAll([whenTrue, whenFalse], test as Unknown);
    return first !== undefined && first === second ? first : new Unknown((test as Unknown).reason);
  }

  private followAll(ways: (() => Value | void)[], cause: Unknown): (Value | void)[] {
    const start = this.state;
    const ends = ways.map((way): { value: Value | void; state: State; flow: Flow } => {
      [this.state, this.flow] = [start.fork(), 'on'];
      return { value: way(), state: this.state, flow: this.flow };
    });
    // A way that exits is not one on which the site runs.
    const living = ends.some(({ flow }) => flow !== 'exit')
      ? ends.filter(({ flow }) => flow !== 'exit')
      : ends;
    this.state = State.join(
      living.map(({ state }) => state),
      cause,
    );
    this.flow = living.map(({ flow }) => flow).reduce((shared, flow) => (flow === shared ? shared : 'on'));
    if (this.flow === 'on' && living.some(({ flow }) => flow !== 'on')) this.state.doubt = cause;
    return ends.map(({ value }) => value);
  }

  private runAll(statements: readonly Node[]): void {
    for (const statement of statements) if (this.flow === 'on') this.count(() => this.run(statement));
  }

  private run(node: Node): void {
    const runBody = (body: Node | undefined) => (): null => (this.runAll(body ? [body] : []), null);
    if (node.kind === 'expressionstatement') this.evaluate(node.expression);
    else if (['block', 'namespace', 'declare'].includes(node.kind)) this.runAll(node.children);
    else if (node.kind === 'try') runBody(node.body)();
    else if (node.kind === 'if')
      this.choose(this.evaluate(node.test), runBody(node.body), runBody(node.alternate));
    else if (node.kind === 'switch') this.runSwitch(node);
    else if (node.kind === 'constantstatement')
      for (const one of node.constants) this.define(readNodeName(one), this.evaluate(one.value as Node));
    else if (node.kind === 'return')
      [this.returned, this.flow] = [node.expr ? this.evaluate(node.expr) : null, 'return'];
    else if (node.kind === 'break') this.flow = 'break';
    else if (node.kind === 'throw') this.exit();
    else if (['foreach', 'for', 'while', 'do'].includes(node.kind))
      this.choose(new Unknown('loops are not followed'), runBody(node.body), () => null);
  }

  private runSwitch({ test, body: { children: cases } }: Node): void {
    const subject = this.evaluate(test);
    const matches = cases.map((one) => (one.test ? compare('==', subject, this.evaluate(one.test)) : false));
    const enterAt = (index: number) => (): void => {
      this.runAll(index === -1 ? [] : cases.slice(index).flatMap(({ body }) => body ?? []));
      if (this.flow === 'break') this.flow = 'on';
    };
    const fallback = cases.findIndex((one) => !one.test);
    const cause = matches.find((match) => match instanceof Unknown);
    if (cause) this.followAll([...cases.keys(), fallback].map(enterAt), cause);
    else enterAt(matches.includes(true) ? matches.indexOf(true) : fallback)();
  }

  private count<T>(work: () => T): T {
    if (++this.steps > MAX_STEPS || ++this.depth > MAX_DEPTH) throw new TooComplex();
    const result = work();
    this.depth--;
    return result;
  }
}
