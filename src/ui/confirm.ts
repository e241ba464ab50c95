import { Declined } from '../support/errors.js';
import type { Controls } from './reporter.js';

/** Throws Declined on any answer but yes. */
export async function requireYes(question: string, { reporter, signal }: Controls): Promise<void> {
  if (!/^y(?:es)?$/i.test(await reporter.ask(`${question} [y/N]`, signal))) throw new Declined();
}
