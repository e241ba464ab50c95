import { posix } from 'node:path';
import type { Site } from './site.js';

/** Where a site's PHP errors may be, the likeliest first. `chosen` is the only one, if it is given. */
export async function listLogPaths(site: Site, chosen?: string): Promise<string[]> {
  const config = chosen ? undefined : await site.readConfig();
  const debugLog = config?.text('WP_DEBUG_LOG');
  const usual = `${site.locate('wp_content')}/debug.log`;
  // With WP_DEBUG on, WordPress sets the log after wp-config has.
  const ownLog =
    debugLog && !/^(?:0|false)$/i.test(debugLog)
      ? /^(?:1|true)$/i.test(debugLog)
        ? usual
        : debugLog
      : undefined;
  const stated = chosen
    ? [chosen]
    : [
        config?.isOn('WP_DEBUG') === false ? undefined : ownLog,
        config?.text('ini error_log'),
        ownLog,
        usual,
        'error_log',
      ];
  const realRoot = site.environment.wordpress_absolute_path?.replace(/\/$/, '');
  const locate = (path: string): string =>
    realRoot && path.startsWith(`${realRoot}/`)
      ? posix.join(site.root, path.slice(realRoot.length))
      : /^[/~]/.test(path) || path === usual
        ? path
        : `${site.root}/${path}`;
  return [...new Set(stated.flatMap((path) => (path ? [locate(path)] : [])))];
}
