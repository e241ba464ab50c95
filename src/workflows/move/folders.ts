import { basename, dirname, join } from 'node:path';
import type { MirrorTask } from '../../files/mirror.js';
import { escapePattern, type Rule } from '../../files/patterns.js';
import { parseExcludes, RuleSet } from '../../files/rules.js';
import type { Survey } from '../../files/files.js';
import type { FileComponent } from '../../movefile/components.js';
import { MOVEFILE_NAMES } from '../../movefile/find.js';
import type { Site } from '../../site/site.js';
import { Failure } from '../../support/errors.js';
import { findInside, type Layout } from '../../wordpress/layout.js';

import { resolveLinks } from '../project.js';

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

/** Decides how one component's folder is mirrored, or gives the reason to skip it. */
export function planFolder(component: FileComponent, setting: FolderSetting): MirrorTask | { skip: string } {
  const { source, destination, deletes } = setting;
  const sites = [source.site, destination.site];
  const [from, to] = [source, destination].map((end) => inspect(end, component));
  if (from!.state === 'missing') return { skip: `${source.site.name} has no folder ${from!.path}` };

  const excludes = new RuleSet(sites.flatMap((site) => parseExcludes(site.environment.exclude)));
  const folders = sites.map((site) => site.layout[component]);
  const exclusion = folders.map((folder) => excludes.findFolderExclusion(folder)).find(Boolean);
  if (exclusion) return { skip: `the exclude pattern "${exclusion.pattern}" covers all of it` };

  const others = [...new Set(sites.flatMap(({ layout }) => findOtherComponents(layout, component)))];
  return {
    source: from!.path,
    destination: to!.path,
    destinationExists: to!.state !== 'missing',
    guards: [
      ...guardMovefile(component, setting),
      ...others.map((path) => exclude(`/${escapePattern(path)}`)),
    ],
    rules: [...excludes.rebase(folders), ...others.flatMap(keepParentsAsFolders)],
    deletes,
  };
}

function inspect(
  { site, survey }: SurveyedSite,
  component: FileComponent,
): { path: string; state: string; realPath?: string } {
  const path = site.locate(component);
  const folder = survey.folders.get(path)!;
  if (folder.state === 'not a folder') {
    throw new Failure(`${path} is not a folder.`, {
      site: site.name,
      hint: 'Check wordpress_path and paths in the movefile.',
    });
  }
  return { path, ...folder };
}

/** Folders inside this component's that belong to others, which may be forbidden or simply not asked for. */
function findOtherComponents(layout: Layout, component: FileComponent): string[] {
  const inside = Object.values(layout).flatMap((folder) => findInside(layout[component], folder) ?? []);
  return inside.filter((folder) => !inside.some((outer) => findInside(outer, folder)));
}

/** If a server could send a link in place of `public`, the next mirror would write `public/uploads` wherever it points. */
function keepParentsAsFolders(path: string): Rule[] {
  const parent = dirname(path);
  if (parent === '.') return [];
  const pattern = `/${escapePattern(parent)}`;
  return [...keepParentsAsFolders(parent), { isInclude: true, pattern: `${pattern}/` }, exclude(pattern)];
}

/** The movefile and its dotenv files hold every site's passwords, and a pulled one could bring hooks. */
function guardMovefile(
  component: FileComponent,
  { source, destination, movefilePath }: FolderSetting,
): Rule[] {
  const local = [source, destination].find(({ site }) => !site.shell.remote);
  const root = local && inspect(local, component).realPath;
  const folder = resolveLinks(dirname(movefilePath));
  const paths = [movefilePath, join(folder, '.env')].flatMap((path) => [
    join(folder, basename(path)),
    resolveLinks(path),
  ]);
  const exact = root ? paths.flatMap((path) => findInside(root, path) ?? []) : [];
  const beside = root && findInside(root, join(folder, '.env'));
  const anywhere = MOVEFILE_NAMES.filter((name) => component === 'wordpress' || name.includes('.'));
  return [
    ...(component === 'wordpress' ? ['/.maintenance'] : []),
    ...anywhere.map((name) => (name.includes('.') ? name : `/${name}`)),
    ...new Set(exact.map((path) => `/${escapePattern(path)}`)),
    // Such as .env.staging, movefile.live.yml and Movefile.bak.
    ...(beside
      ? ['.env.*', '[Mm]ovefile[.~_-]*'].map(
          (name) => `/${beside.slice(0, -'.env'.length).replace(/[*?[\\]/g, '\\$&')}${name}`,
        )
      : []),
  ].map(exclude);
}

const exclude = (pattern: string): Rule => ({ isInclude: false, pattern });
