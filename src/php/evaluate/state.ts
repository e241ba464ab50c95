import { Unknown, type Value } from './values.js';

/** What the code has done so far: constants by name, variables as `$name`, and whatever else built-ins keep. */
export class State {
  /** Set once code that we could not follow may have defined anything. */
  doubt?: Unknown;

  constructor(readonly values = new Map<string, Value>()) {}

  fork(): State {
    return Object.assign(new State(new Map(this.values)), { doubt: this.doubt });
  }

  /** Keeps what all of the ways agree on. */
  static join(ways: readonly State[], cause: Unknown): State {
    const names = new Set(ways.flatMap(({ values }) => [...values.keys()]));
    const disagreement = new Unknown(`it is set under a condition, and ${cause.reason}`);
    const joined = [...names].map((name) => {
      const [first, ...others] = ways.map(({ values }) => values.get(name));
      return [
        name,
        first !== undefined && others.every((other) => other === first) ? first : disagreement,
      ] as const;
    });
    return Object.assign(new State(new Map(joined)), { doubt: ways.find(({ doubt }) => doubt)?.doubt });
  }
}
