import { findCorePath } from '../../database/facts.js';
import { listRemotes } from '../../movefile/load.js';
import { LOCAL, Movefile, type Environment } from '../../movefile/movefile.js';
import { parseAddress, trimSlashes } from '../../rewrite/address.js';
import { PLACEHOLDER_IDENTITY } from '../../rewrite/identity.js';
import { isSameAddress } from '../../rewrite/pairs.js';
import { describeIdentity } from '../../site/site.js';
import { UsageError } from '../../support/errors.js';
import type { End } from '../../translation/ends.js';
import type { Reporter } from '../../ui/reporter.js';
import { onOneLine } from '../../ui/text.js';
import type { DumpSurvey } from '../../wordpress/dump-identity.js';
import { resolveLayout } from '../../wordpress/layout.js';
import { findDumpPrefix, type DumpChoices } from './dump-prefix.js';

/** A dump, as the source of a move into `destination`. One that is of a site in the movefile is rewritten as a move from there would be. */
export function describeDump(
  survey: DumpSurvey,
  destination: End,
  movefile: Movefile,
  choices: DumpChoices,
  reporter?: Reporter,
): End {
  const { fromUrl } = choices;
  const { tables, addresses, isPortable } = survey;
  const isKnown = (address: string | undefined): boolean =>
    findEnvironmentAt(address, movefile) !== undefined;
  const prefix = findDumpPrefix(survey, destination, choices, isKnown);
  const { home, siteurl } = addresses.get(prefix ?? '') ?? {};
  // Where wp-config sets WP_HOME, the option may be another site's address. Our own header has the true one.
  const stated = survey.path === undefined ? undefined : survey.vhost;
  const vhost = isPortable
    ? PLACEHOLDER_IDENTITY.vhost
    : (fromUrl ?? stated ?? home ?? siteurl ?? survey.vhost);
  const environment = isPortable ? undefined : findEnvironmentAt(vhost, movefile);
  const known = environment && describeIdentity(environment);
  const corePath = findCorePath(home, siteurl);
  // An address below the site's, such as Bedrock's /wp, follows it. One elsewhere is another address of the site.
  const others = [home, corePath === undefined ? siteurl : undefined, survey.vhost].flatMap((one) =>
    one && findCorePath(vhost, one) === undefined && !isSameAddress(one, vhost) ? [one] : [],
  );
  // A site that gets its own dump back still uses its other addresses.
  const isOwn = isSameAddress(vhost, destination.identity.vhost);
  if (isOwn && !fromUrl && others.length > 0)
    reporter?.warn(
      `The dump also gives its address as ${onOneLine(others.join(' and '))}, which stays. To rewrite that, add --from-url ${onOneLine(stated ?? others.find(isKnown) ?? vhost ?? '')}`,
    );
  const below = isOwn || isPortable ? undefined : findCorePath(vhost, home);
  if (below)
    reporter?.warn(
      `The dump's home is ${onOneLine(home ?? '')}, so the site's will end in ${onOneLine(below)} too.`,
    );
  const aliases = [...(isOwn && !fromUrl ? [] : others), ...((!isOwn && known?.aliases) || [])];
  // Other programs name the folder of the core.
  const core = survey.coreFolder?.replace(/[\\/]+$/, '');
  const root = corePath && core?.endsWith(corePath) ? core.slice(0, -corePath.length) : core;
  // As in Bedrock, the destination's wordpress_path may be that folder too.
  const outer =
    corePath && root && root !== core && trimSlashes(destination.identity.path ?? '').endsWith(corePath)
      ? { path: root, corePath }
      : undefined;
  // Where the link leads is not known without a login, but this is the usual layout.
  const release = known?.path?.replace(/\/current(?=\/|$)/, '/releases/1');
  const morePaths = [
    (outer ? core : root) ?? [],
    (release !== known?.path && release) || [],
    (survey.path && known?.path) ?? [],
  ].flat();
  return {
    name: 'the dump',
    identity: isPortable
      ? PLACEHOLDER_IDENTITY
      : {
          ...known,
          vhost,
          aliases,
          path: survey.path ?? known?.path,
          realPath: survey.realPath,
          morePaths,
          outer,
        },
    facts: {
      subsites: listSubsites(survey, prefix),
      usesElementor: survey.usesElementor,
      safeMark: survey.safeMark,
    },
    tables,
    // It may come from a server that lowers them.
    nameCase: tables.every((table) => table === table.toLowerCase()) ? 'lowered' : 'exact',
    prefix,
    corePath,
    isPrefixCertain: true,
    layout: environment && resolveLayout(environment.paths),
  };
}

/** A dump without the network's own tables has them only in their options. */
function listSubsites({ subsites, addresses }: DumpSurvey, prefix = ''): End['facts']['subsites'] {
  const stated = [...addresses].flatMap(([other, { home = '' }]) => {
    const address =
      other !== prefix && other.replace(/\d+_$/, '') === prefix ? parseAddress(home) : undefined;
    return address ? [{ domain: address.host, path: `${address.path}/` }] : [];
  });
  return subsites.get(prefix) ?? (addresses.has(prefix) ? [] : stated);
}

function findEnvironmentAt(vhost: string | undefined, movefile: Movefile): Environment | undefined {
  for (const name of vhost ? [LOCAL, ...listRemotes(movefile)] : []) {
    try {
      const environment = new Movefile(movefile.path, name).readEnvironment(name, { address: true });
      if (isSameAddress(vhost, environment.vhost)) return environment;
    } catch (error) {
      // A broken environment does not block the others.
      if (!(error instanceof UsageError)) throw error;
    }
  }
  return undefined;
}
