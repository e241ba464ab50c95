import { findMovefile } from '../movefile/find.js';
import { listRemotes } from '../movefile/load.js';
import { LOCAL, Movefile } from '../movefile/movefile.js';
import { UsageError } from '../support/errors.js';
import type { Reporter } from '../ui/reporter.js';

export interface Listed {
  name: string;
  /** Null if it cannot be read; `problem` then says why. */
  vhost: string | null;
  problem?: string;
}

export function listEnvironments(config: string | undefined, reporter: Reporter): Listed[] {
  const path = findMovefile(process.cwd(), config);
  const movefile = new Movefile(path);
  const listed = [LOCAL, ...listRemotes(movefile)].map((name) => describe(name, path));
  for (const { problem } of listed) if (problem) reporter.warn(problem);
  return listed;
}

function describe(name: string, path: string): Listed {
  try {
    const movefile = new Movefile(path, name);
    return { name, vhost: movefile.readVhost(name) ? movefile.findVhost(name) : null };
  } catch (error) {
    if (error instanceof UsageError) return { name, vhost: null, problem: error.message };
    throw error;
  }
}
