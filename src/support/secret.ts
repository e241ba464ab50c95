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

/** Holds back only what could be the start of a secret, so that a prompt with no line end still shows. */
export async function* hideSecretsInStream(
  chunks: AsyncIterable<string>,
  secrets: readonly Secret[],
): AsyncGenerator<string> {
  const beginnings = secrets.flatMap((secret) =>
    [...secret.reveal()].map((_, length, all) => all.slice(0, length).join('')),
  );
  let held = '';
  for await (const chunk of chunks) {
    const text = hideSecrets(held + chunk, secrets);
    held = beginnings.reduce(
      (longest, start) => (start.length > longest.length && text.endsWith(start) ? start : longest),
      '',
    );
    if (held !== text) yield text.slice(0, text.length - held.length);
  }
  if (held) yield held;
}
