import { findCorePath } from '../../database/facts.js';
import { listRemotes } from '../../movefile/load.js';
import { LOCAL, Movefile, type Environment } from '../../movefile/movefile.js';
import { trimSlashes } from '../../rewrite/address.js';
import { PLACEHOLDER_IDENTITY } from '../../rewrite/identity.js';
import { isSameAddress } from '../../rewrite/pairs.js';
import { describeIdentity } from '../../site/site.js';
import { UsageError } from '../../support/errors.js';
import type { End } from '../../translation/ends.js';
import type { DumpSurvey } from '../../wordpress/dump-identity.js';
import { findInstalls } from '../../wordpress/installs.js';
import { resolveLayout } from '../../wordpress/layout.js';

/** A dump, as the source of a move into `destination`. One that is of a site in the movefile is rewritten as a move from there would be. */
export function describeDump(
  survey: DumpSurvey,
  destination: End,
  movefile: Movefile,
  fromUrl?: string,
): End {
  const { tables, addresses, isPortable } = survey;
  const installs = findInstalls(tables);
  const candidates =
    installs.length > 0 ? installs : [...addresses.keys()].sort((a, b) => a.length - b.length).slice(0, 1);
  const named = candidates.find((one) => isSameAddress(addresses.get(one)?.home, fromUrl));
  const prefix =
    candidates.length === 1
      ? candidates[0]
      : (named ?? candidates.find((one) => one === (destination.prefix ?? 'wp_')));
  if (candidates.length > 1 && prefix === undefined) {
    const list = candidates.map((one) => `${one}* (${addresses.get(one)?.home ?? 'no address'})`).join(', ');
    throw new UsageError(`The dump holds several installs: ${list}.`, {
      hint: 'Choose one with --from-url.',
    });
  }

  const { home, siteurl } = addresses.get(prefix ?? '') ?? {};
  const vhost = isPortable ? PLACEHOLDER_IDENTITY.vhost : (fromUrl ?? home ?? siteurl ?? survey.vhost);
  const environment = isPortable ? undefined : findEnvironmentAt(vhost, movefile);
  const known = environment && describeIdentity(environment);
  const corePath = findCorePath(home, siteurl);
  // A siteurl below home, such as Bedrock's /wp, follows it. One elsewhere is another address of the site.
  const aliases = [
    ...(siteurl && home && corePath === undefined ? [siteurl] : []),
    ...(known?.aliases ?? []),
  ];
  // Other programs name the folder of the core.
  const core = survey.coreFolder?.replace(/[\\/]+$/, '');
  const root = corePath && core?.endsWith(corePath) ? core.slice(0, -corePath.length) : core;
  // As in Bedrock, the destination's wordpress_path may be that folder too.
  const outer =
    corePath && root && root !== core && trimSlashes(destination.identity.path ?? '').endsWith(corePath)
      ? { path: root, corePath }
      : undefined;
  const morePaths = [(outer ? core : root) ?? [], (survey.path && known?.path) ?? []].flat();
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
    facts: { subsites: survey.subsites.get(prefix ?? '') ?? [], usesElementor: survey.usesElementor },
    tables,
    // It may come from a server that lowers them.
    nameCase: tables.every((table) => table === table.toLowerCase()) ? 'lowered' : 'exact',
    prefix,
    corePath,
    isPrefixCertain: true,
    layout: environment && resolveLayout(environment.paths),
  };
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
