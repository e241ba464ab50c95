import type { Secret } from '../support/secret.js';

export interface Progress {
  bytes: number;
  files?: number;
}

/** One announced step of a run. */
export interface Step {
  progress(progress: Progress): void;
  done(outcome?: string): void;
}

/** How a workflow speaks. It prints nothing itself. */
export interface Reporter {
  /** Whether progress is shown while a step runs. */
  readonly isLive: boolean;
  step(title: string): Step;
  note(message: string): void;
  warn(message: string): void;
  /** Shown with --verbose. */
  detail(message: string): void;
  /** What the command was asked for, on stdout. With --json, `data` takes the text's place. */
  result(text: string, data?: object): void;
  /** A result that is a unified diff. */
  patch(text: string, data: object): void;
  /** One of a stream of results. With --json, a line each. */
  event(text: string, data: object): void;
  /** Makes the command end with this code, although it has not failed. */
  setExitCode(code: number): void;
  /** Whether there is a terminal to ask on. */
  readonly canAsk: boolean;
  ask(question: string, signal: AbortSignal): Promise<string>;
  /** The answer is neither shown nor trimmed. */
  askHidden(question: string, signal: AbortSignal): Promise<string>;
  /** Shows a hook's output as it comes. */
  forwardOutput(text: AsyncIterable<string>, stream: 'stdout' | 'stderr'): Promise<void>;
  /** Passwords to keep out of text that others wrote. */
  addSecrets(secrets: readonly Secret[]): void;
  hideSecrets(text: string): string;
  /** A password like "wordpress" is also a word of our own messages, and hiding it there would give it away. */
  hideDistinctiveSecrets(text: string): string;
}

/** What every workflow is given by its command. */
export interface Controls {
  reporter: Reporter;
  /** Aborted by Ctrl-C. */
  signal: AbortSignal;
}
