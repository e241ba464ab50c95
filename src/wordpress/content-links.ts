import { posix } from 'node:path';
import { CONTENT_COMPONENTS } from '../movefile/components.js';
import { formatAddress, parseAddress, trimSlashes } from '../rewrite/address.js';
import type { Identity } from '../rewrite/identity.js';
import { pairAddresses, type Pair } from '../rewrite/pairs.js';
import { findInside } from '../support/paths.js';
import type { FolderLayout } from './layout.js';

const PARTS = ['wp_content', ...CONTENT_COMPONENTS] as const;

type Part = (typeof PARTS)[number];

/** What says where a site serves its content from. */
export interface ContentPlace extends Identity {
  layout: FolderLayout;
  /** What siteurl adds to home, such as `/wp`. */
  corePath: string;
  /** WP_CONTENT_URL. */
  contentUrl?: string;
}

/** Where the two sites keep a folder in different places, links and paths into it have to follow. */
export function pairContent(from: ContentPlace, to: ContentPlace): Pair[] {
  const [source, destination] = [from, to].map(({ vhost }) => parseAddress(vhost ?? ''));
  if (!source || !destination) return [];
  const links = PARTS.map(
    (part) => [findLink(from, part, source.path), findLink(to, part, destination.path)] as const,
  );
  const differs = links.some(([a, b]) => a.slice(source.path.length) !== b.slice(destination.path.length));
  const linkPairs = (differs ? links : []).flatMap(([a, b]): Pair[] => {
    const hosts = [source, ...(from.aliases ?? []).flatMap((alias) => parseAddress(alias) ?? [])];
    const target = formatAddress({ ...destination, path: b });
    const absolute = hosts.flatMap((host) =>
      pairAddresses(formatAddress({ ...host, scheme: host.scheme ?? 'http', path: a }), target, true),
    );
    return a.length > source.path.length && b !== '' ? [...absolute, { kind: 'link', from: a, to: b }] : [];
  });

  const [fromRoot, toRoot] = [from.path, to.path];
  if (!fromRoot?.startsWith('/') || !toRoot?.startsWith('/')) return linkPairs;
  const movesFolders = PARTS.some((part) => from.layout[part] !== to.layout[part]);
  const locate = (root: string, folder: string): string => trimSlashes(posix.join(root, folder));
  const pathPairs = (movesFolders ? PARTS : [])
    .filter((part) => from.layout[part] !== '')
    .map((part): Pair => ({
      kind: 'path',
      from: locate(fromRoot, from.layout[part]),
      to: locate(toRoot, to.layout[part]),
    }));
  return [...linkPairs, ...pathPairs];
}

/** The folders that pages link into, as URLs from the home page on. */
export function listOwnFolders(place: ContentPlace): string[] {
  const { path = '' } = parseAddress(place.vhost ?? '') ?? {};
  const content = (['wp_content', 'uploads'] as const)
    .map((part) => findLink(place, part, path))
    .flatMap((link) => (link.startsWith(`${path}/`) ? [link.slice(path.length)] : []));
  const outermost = content.filter((link) => !content.some((other) => link.startsWith(`${other}/`)));
  return [...outermost, `${place.corePath}/wp-includes`, `${place.corePath}/wp-admin`];
}

/** The folder's URL, from the host on. */
export function findLink(place: ContentPlace, part: Part, homePath: string): string {
  const { layout, corePath, contentUrl } = place;
  const inContent = part === 'wp_content' ? undefined : findInside(layout.wp_content, layout[part]);
  if (inContent !== undefined) return `${findLink(place, 'wp_content', homePath)}/${inContent}`;
  const declared = part === 'wp_content' ? parseAddress(contentUrl ?? '')?.path : undefined;
  if (declared !== undefined) return declared;
  // Such paths start at the folder of the core; others at the folder of the home page.
  const base = homePath + (/^(?:\.\.|wp-content)(?:\/|$)/.test(layout[part]) ? corePath : '');
  const isAboveWebRoot = posix.join(`.${base}`, layout[part]).startsWith('..');
  // No URL leads there, so the folder must be linked in at its usual place.
  if (isAboveWebRoot && part !== 'wp_content')
    return `${findLink(place, 'wp_content', homePath)}/${part.replace('_', '-')}`;
  return trimSlashes(posix.join('/', base, layout[part]));
}
