import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { LOCAL } from '../../movefile/movefile.js';
import { isFile } from '../../support/text-file.js';
import { listSome } from '../../support/words.js';
import type { Reporter } from '../../ui/reporter.js';
import { resolveLayout } from '../../wordpress/layout.js';
import { excludeSecretFiles, listExcludes } from '../init/excludes.js';
import { renderMovefile, type Block } from '../init/render.js';
import { DotenvAdditions } from '../init/variables.js';
import { MOVEFILE, writeUnfinished, type Choices } from './progress.js';
import { renderWpConfig, type CopySetting } from './wp-config.js';

const HTACCESS = String.raw`# Keeps Apache from serving wordmove's files. No push or pull moves this file.
<IfModule mod_alias.c>
RedirectMatch 403 "(?i)/(\.env[^/]*|movefile\.yml)$"
</IfModule>
`;

/**
 * Writes the copy's own files. That is done before the pull, which takes the prefix and the folders from
 * wp-config.php, and so that nothing is written through a link that the server has sent.
 */
export function writeProject(
  folder: string,
  choices: Choices,
  setting: CopySetting,
  reporter: Reporter,
): void {
  const { code, leftOut } = renderWpConfig(setting);
  const dotenv = new DotenvAdditions(folder);
  const movefile = renderMovefile(folder, describeSites(choices, setting), dotenv);
  const isFirst = !isFile(join(folder, MOVEFILE));
  mkdirSync(folder, { recursive: true });
  writeUnfinished(folder, choices, movefile);
  dotenv.save([posix.join('/', setting.layout.webRoot, 'wp-config.php')]);
  const { core, webRoot, paths } = setting.layout;
  mkdirSync(join(folder, core), { recursive: true });
  if (webRoot === '.' && !isFile(join(folder, '.htaccess')))
    writeFileSync(join(folder, '.htaccess'), HTACCESS);
  // A pull creates no folder that is empty. After one, the way there may lead through a server's link.
  const empty = isFirst ? setting.folders.map((part) => resolveLayout(paths)[part]) : [];
  for (const path of empty) mkdirSync(join(folder, core, path), { recursive: true });
  const file = locateConfig(folder, setting);
  // An earlier attempt may have had other choices. The new file comes last, so that it shows that all are there.
  rmSync(file, { force: true });
  // A web server that runs as another user has to read it.
  writeFileSync(file, code, { flag: 'wx', mode: 0o644 });
  if (leftOut.length > 0)
    reporter.note(
      `These settings of the server's wp-config.php are not in the copy's: ${listSome(leftOut, 20)}.`,
    );
}

export const hasProject = (folder: string, setting: CopySetting): boolean =>
  isFile(locateConfig(folder, setting));

const locateConfig = (folder: string, { layout }: CopySetting): string =>
  join(folder, layout.webRoot, 'wp-config.php');

function describeSites(choices: Choices, { remote, layout, login, url }: CopySetting): Block[] {
  const contents = [layout.paths.wp_content, remote.paths.wp_content];
  return [
    {
      name: LOCAL,
      vhost: url,
      path: layout.core,
      paths: layout.paths,
      database: login,
      isSafeCopy: choices.safe,
      lacksUploads: !choices.uploads,
    },
    {
      ...remote,
      // Each run reads it from the server's wp-config, so its password is never kept in this web root.
      database: undefined,
      excludes: listExcludes(contents, excludeSecretFiles(remote)),
    },
  ];
}
