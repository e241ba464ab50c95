import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { FOLDER_IN_SITE } from '../../files/backups/places.js';
import type { Survey } from '../../files/files.js';
import type { MirrorTask } from '../../files/mirror.js';
import { escapePattern, type Rule } from '../../files/patterns.js';
import { parseExcludes, RuleSet } from '../../files/rules.js';
import type { FileComponent } from '../../movefile/components.js';
import { MOVEFILE_NAMES } from '../../movefile/find.js';
import type { Site } from '../../site/site.js';
import { Failure } from '../../support/errors.js';
import { findInside, resolveLinks } from '../../support/paths.js';
import { MAIL_CATCHER } from '../../wordpress/safe-mark.js';

export interface SurveyedSite {
  site: Site;
  survey: Survey;
}

export interface FolderSetting {
  source: SurveyedSite;
  destination: SurveyedSite;
  movefilePath: string;
  deletes: boolean;
}

/** A component's folder, or one below it that is mirrored on its own. */
export interface Folder {
  component: FileComponent;
  /** Empty for the component's own. */
  below: string;
}

export const locateFolder = (site: Site, { component, below }: Folder): string =>
  [site.locate(component), below].filter(Boolean).join('/');

export const nameFolder = (site: Site, { component, below }: Folder): string =>
  [site.layout[component], below].filter(Boolean).join('/');

/** Decides how a folder is mirrored, or gives the reason to skip it. `apart` are entries of it that are dealt with otherwise. */
export function planFolder(
  folder: Folder,
  apart: readonly string[],
  setting: FolderSetting,
): MirrorTask | { skip: string } {
  const { source, destination, deletes } = setting;
  const sites = [source.site, destination.site];
  const [origin, target] = [inspect(source, folder), inspect(destination, folder)];
  if (origin.state === 'missing') return { skip: `${source.site.name} has no folder ${origin.path}` };

  const excludes = new RuleSet(sites.flatMap((site) => parseExcludes(site.environment.exclude)));
  const names = sites.map((site) => nameFolder(site, folder));
  const exclusion = names.map((name) => excludes.findFolderExclusion(name)).find(Boolean);
  if (exclusion) return { skip: `the exclude pattern "${exclusion.pattern}" covers all of it` };

  const others = listOthers(sites, folder);
  return {
    source: origin.path,
    destination: target.path,
    destinationExists: target.state !== 'missing',
    guards: [
      ...guardMovefile(folder, setting),
      exclude(FOLDER_IN_SITE),
      exclude(MAIL_CATCHER),
      ...[...others, ...apart].map((path) => exclude(`/${escapePattern(path)}`)),
    ],
    rules: [...excludes.rebase(names), ...others.flatMap(keepParentsAsFolders)],
    deletes,
  };
}

/** Those that writing `folder` would create, deepest first. */
export const listMissing = ({ survey }: SurveyedSite, folder: string): string[] =>
  [...survey.folders]
    .flatMap(([path, { state }]) =>
      state === 'missing' && `${folder}/`.startsWith(`${path}/`) ? [path] : [],
    )
    .sort()
    .reverse();

/** Folders inside this one that belong to other components, which may be forbidden or simply not asked for. */
export function listOthers(sites: readonly Site[], folder: Folder): string[] {
  const inside = sites.flatMap((site) =>
    Object.values(site.layout).flatMap((other) => findInside(nameFolder(site, folder), other) ?? []),
  );
  return [...new Set(inside)].filter((path) => !inside.some((outer) => findInside(outer, path)));
}

function inspect(
  { site, survey }: SurveyedSite,
  wanted: Folder,
): { path: string; state: string; realPath?: string } {
  const path = locateFolder(site, wanted);
  const folder = survey.folders.get(path)!;
  if (folder.state === 'not a folder') {
    throw new Failure(`${path} is not a folder.`, {
      site: site.name,
      hint: 'Check wordpress_path and paths in the movefile.',
    });
  }
  return { path, ...folder };
}

/** If a server could send a link in place of `public`, the next mirror would write `public/uploads` wherever it points. */
function keepParentsAsFolders(path: string): Rule[] {
  const parent = dirname(path);
  if (parent === '.') return [];
  const pattern = `/${escapePattern(parent)}`;
  return [...keepParentsAsFolders(parent), { isInclude: true, pattern: `${pattern}/` }, exclude(pattern)];
}

/** The movefile and its dotenv files hold every site's passwords, and a pulled one could bring hooks. */
function guardMovefile(mirrored: Folder, { source, destination, movefilePath }: FolderSetting): Rule[] {
  const local = [source, destination].find(({ site }) => site.isLocal);
  const root = local && inspect(local, mirrored).realPath;
  const isRoot = mirrored.component === 'wordpress' && mirrored.below === '';
  const folder = resolveLinks(dirname(movefilePath));
  const paths = [movefilePath, join(folder, '.env')].flatMap((path) => [
    join(folder, basename(path)),
    resolveLinks(path),
  ]);
  const exact = root ? paths.flatMap((path) => findInside(root, path) ?? []) : [];
  const beside = root && findInside(root, join(folder, '.env'));
  const anywhere = MOVEFILE_NAMES.filter((name) => isRoot || name.includes('.'));
  return [
    ...(isRoot && !local ? ['/.env', '/.env.*'] : []),
    ...(isRoot ? ['/.maintenance', '/.wordmove-lock', '/wordmove-*-*-*.php', '/.wordmove-*.st*.php'] : []),
    // pure-ftpd keeps this for itself, and lets no client touch it.
    '.ftpquota',
    ...anywhere.map((name) => (name.includes('.') ? name : `/${name}`)),
    ...new Set(exact.map((path) => `/${escapePattern(path)}`)),
    // Option files are templates, so one from a server could run code here.
    ...(beside
      ? [
          `/${escapePattern(beside.replace(/\.env$/, 'options'))}${existsSync(join(folder, 'options')) ? '' : '/*.yml'}`,
        ]
      : []),
    // Such as .env.staging, movefile.live.yml and Movefile.bak.
    ...(beside
      ? ['.env.*', '[Mm]ovefile[.~_-]*'].map(
          (name) => `/${beside.slice(0, -'.env'.length).replace(/[*?[\\]/g, '\\$&')}${name}`,
        )
      : []),
  ].map(exclude);
}

const exclude = (pattern: string): Rule => ({ isInclude: false, pattern });
