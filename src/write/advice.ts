import { parseAddress } from '../rewrite/address.js';
import type { Site } from '../site/site.js';
import type { End } from '../translation/ends.js';
import type { Reporter } from '../ui/reporter.js';
import { homePath, sh } from '../shell/quote.js';
import { describeError } from '../support/errors.js';

/** Does what can be done once a database has landed, and gives what the user must still do. */
export async function listAdvice(
  site: Site,
  reporter: Reporter,
  source?: End,
  destination?: End,
): Promise<string[]> {
  const [dropIn] = await site.files.readFiles([`${site.locate('wp_content')}/object-cache.php`]);
  const advice =
    dropIn && !(await flushCache(site, reporter))
      ? [
          `Flush the persistent object cache on ${site.name} (wp cache flush), or it will go on serving the old options.`,
        ]
      : [];
  if (source?.facts.usesElementor)
    advice.push(
      `Regenerate Elementor's CSS on ${site.name} (Elementor > Tools, or wp elementor flush-css): its files hold the old address.`,
    );
  if (!source?.facts.subsites.length || !destination?.identity.vhost) return advice;

  const config = await site.readConfig();
  const { host, port } = parseAddress(destination.identity.vhost) ?? {};
  const [wanted, actual] = [
    `${host}${port && !['80', '443'].includes(port) ? `:${port}` : ''}`,
    config.text('DOMAIN_CURRENT_SITE'),
  ];
  const isMissing = config.path !== undefined && config.find('MULTISITE') === undefined;
  if (isMissing)
    advice.push(
      `This is a network, so add its MULTISITE constants to ${config.path}, with DOMAIN_CURRENT_SITE set to ${wanted}.`,
    );
  else if (actual !== undefined && actual !== wanted)
    advice.push(`Change DOMAIN_CURRENT_SITE in ${config.path} from ${actual} to ${wanted}.`);
  return advice;
}

/** Says whether it has. No plugin is loaded, since one could write the stale options back. */
async function flushCache({ environment, shell, root, name }: Site, reporter: Reporter): Promise<boolean> {
  if (!environment.flush_cache) return false;
  const script = sh`cd ${homePath(root)} || exit; command -v wp >/dev/null || { echo 'WP-CLI is not on the PATH.' >&2; exit 1; }
WP_CLI_ALLOW_ROOT=1 wp cache flush --skip-plugins --skip-themes </dev/null`;
  try {
    if (!shell) throw new Error(`Could not flush the object cache: ${name} has no shell.`);
    await shell.run(script, 'flush the object cache', { survivesInterrupt: true });
    reporter.note(`Flushed the object cache on ${name}.`);
    return true;
  } catch (error) {
    reporter.warn(describeError(error));
    return false;
  }
}
