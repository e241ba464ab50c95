import type { Reporter } from '../../../ui/reporter.js';
import { findDdev } from './ddev.js';
import { findDockerImage } from './docker-image.js';
import { findLocalApp } from './local-app.js';
import type { Setup } from './setup.js';
import { findWpEnv } from './wp-env.js';

/** Recognises the tool that runs the site in `folder`, from its files alone. */
export function findSetup(folder: string, reporter: Reporter): Setup | undefined {
  return (
    findDdev(folder, reporter) ??
    findLocalApp(folder, reporter) ??
    findWpEnv(folder, reporter) ??
    findDockerImage(folder, reporter)
  );
}
