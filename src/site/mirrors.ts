import type { Mirror } from '../files/mirror.js';
import { RelayMirror } from '../files/relay.js';
import { sortRsyncOptions } from '../files/rsync-options.js';
import { RsyncMirror } from '../files/rsync.js';
import type { Site } from './site.js';

/** `relayFolder` holds this machine's copy of files that travel between two remotes. */
export function openMirror(source: Site, destination: Site, relayFolder: string): Mirror {
  if (source.isLocal) return reach(destination, 'up');
  return destination.isLocal
    ? reach(source, 'down')
    : new RelayMirror(reach(source, 'down'), reach(destination, 'up'), relayFolder);
}

function reach({ shell, environment }: Site, direction: 'up' | 'down'): Mirror {
  return new RsyncMirror(shell!, direction, sortRsyncOptions(environment.ssh!.rsync_options));
}
