import { UsageError, type Failure } from '../support/errors.js';
import type { Controls, Reporter } from './reporter.js';

export const MOST_TRIES = 3;

/** Asks again while `read` refuses the answer with a UsageError. An empty answer means `usual`. */
export async function askFor<T>(
  question: string,
  usual: string | undefined,
  read: (answer: string) => T,
  { reporter, signal }: Controls,
): Promise<T> {
  for (let tries = 1; ; tries++) {
    const answer = await reporter.ask(`${question}${usual ? ` [${usual}]` : ''}:`, signal);
    try {
      return read(answer || (usual ?? ''));
    } catch (error) {
      if (!(error instanceof UsageError) || tries === MOST_TRIES) throw error;
      explainRetry(error, reporter);
    }
  }
}

export function explainRetry({ message }: Failure, reporter: Reporter): void {
  reporter.note(`${reporter.hideDistinctiveSecrets(message)} Try again.`);
}
