import { findErrorCode } from './errors.js';

export function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return findErrorCode(error) === 'EPERM';
  }
}
