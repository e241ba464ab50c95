const HIDDEN = '[hidden]';

/** A password. It prints as `[hidden]` unless it is asked for by name. */
export class Secret {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
  }

  reveal(): string {
    return this.#value;
  }

  toString(): string {
    return HIDDEN;
  }

  toJSON(): string {
    return HIDDEN;
  }
}

/** For text that we did not write: hooks, and what programs print. */
export function hideSecrets(text: string, secrets: readonly Secret[]): string {
  const values = secrets.map((secret) => secret.reveal()).sort((a, b) => b.length - a.length);
  return values.reduce((hidden, value) => hidden.replaceAll(value, HIDDEN), text);
}
