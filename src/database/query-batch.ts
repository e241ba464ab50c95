import { createMark } from '../shell/shell.js';
import type { Bytes } from '../support/bytes.js';
import type { ResultRow } from './connection.js';

interface Query {
  statements: readonly Bytes[];
  purpose: string;
  resolve(rows: ResultRow[]): void;
  reject(error: unknown): void;
}

/** Queries that were made at the same time, and travel as one. They run in the order in which they were made. */
export class QueryBatch {
  private readonly divider = createMark();
  private readonly unanswered: Query[] = [];

  add(statements: readonly Bytes[], purpose: string): Promise<ResultRow[]> {
    return new Promise((resolve, reject) => this.unanswered.push({ statements, purpose, resolve, reject }));
  }

  get statements(): Bytes[] {
    return this.unanswered.flatMap(({ statements }) => [...statements, `SELECT '${this.divider}'`]);
  }

  /** Gives each query its rows. A failure is that of the first one without an answer, and of all after it. */
  async answer(
    reply: AsyncIterable<ResultRow[]>,
    explain: (error: unknown, purpose: string) => unknown,
  ): Promise<void> {
    const answers: ResultRow[][] = [];
    let unfinished: ResultRow[] = [];
    let failure: unknown;
    try {
      for await (const rows of reply) {
        for (const row of rows) {
          if (row[0] === this.divider) {
            answers.push(unfinished);
            unfinished = [];
          } else unfinished.push(row);
        }
      }
    } catch (error) {
      failure = error;
    }
    for (const rows of answers) this.unanswered.shift()?.resolve(rows);
    const error = this.unanswered[0] && explain(failure, this.unanswered[0].purpose);
    for (const query of this.unanswered) query.reject(error);
  }
}
