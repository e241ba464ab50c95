import { CONTENT_COMPONENTS, type FileComponent } from '../../movefile/components.js';
import { UnknownDatabase } from '../../site/unknown.js';
import { Failure } from '../../support/errors.js';
import type { Controls } from '../../ui/reporter.js';
import { resolveLayout } from '../../wordpress/layout.js';
import { discover, withPlace, type Discovery, type Place } from '../init/discover.js';
import { describeCustomers } from './customers.js';

const BY_HAND = 'Write a movefile with "wordmove init", complete it by hand, and run "wordmove pull --all".';

interface Inspected {
  remote: Discovery;
  prefix: string;
  /** The components in wp-content that it has. */
  folders: FileComponent[];
  customers?: string;
}

/** Refuses a site that cannot be cloned. Of its rows it reads only its address, as any pull does. */
export async function inspectRemote(
  place: Place,
  countsCustomers: boolean,
  controls: Controls,
): Promise<Inspected> {
  return withPlace(place, controls, async (site) => {
    const step = controls.reporter.step(`Looking at ${site.host}`);
    const remote = await discover(site, place, controls);
    const { failure, end, vhost } = remote;
    const refuse = (message: string, hint = BY_HAND): Failure =>
      new Failure(message, { site: place.name, hint });
    if (failure instanceof UnknownDatabase) throw refuse(`Its database cannot be found: ${failure.reason}.`);
    if (failure)
      throw Object.assign(failure, { hint: `That login is from ${remote.config.path}. ${BY_HAND}` });
    const prefix = end?.statedPrefix ?? end?.prefix;
    if (!end?.facts.home || !vhost || prefix === undefined || !/^\w*$/.test(prefix))
      throw refuse(
        `The database ${remote.database?.name} holds no WordPress site with an address, under the prefix of ${remote.config.path}.`,
        'Check the path, and that WordPress is installed there.',
      );
    const layout = resolveLayout(remote.paths);
    const locate = (part: FileComponent): string => `${remote.path}/${layout[part]}`;
    const { obstacle, folders: states } = await site.survey(CONTENT_COMPONENTS.map(locate));
    if (obstacle) throw obstacle;
    const customers = countsCustomers
      ? await describeCustomers((await site.connect()).database, end)
      : undefined;
    step.done(vhost);
    const folders = CONTENT_COMPONENTS.filter((part) => states.get(locate(part))?.state !== 'missing');
    return { remote, prefix, folders, customers };
  });
}
