import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { stringify } from 'yaml';
import type { MariaDb } from './mariadb.js';
import type { Sandbox } from './sandbox.js';
import { startWordPress, type WordPress } from './wordpress.js';

export interface TwoSites {
  local: WordPress;
  staging: WordPress;
  mariadb: MariaDb;
}

/** Installs a local WordPress with a movefile, and a `staging` one behind SSH. */
export async function startTwoSites(sandbox: Sandbox): Promise<TwoSites> {
  const [mariadb] = await Promise.all([sandbox.startMariaDb(), sandbox.startSshd('staging')]);
  const start = async (name: string, title: string): Promise<WordPress> => {
    const path = join(sandbox.folder, name);
    await mkdir(path);
    return sandbox.adopt(await startWordPress(path, await mariadb.createDatabase(name), title));
  };
  const local = await start('local', 'Made on the laptop');
  const staging = await start('staging', 'Made on the server');

  const describe = ({ vhost, path, database }: WordPress): object => ({
    vhost,
    wordpress_path: path,
    database: { ...database, password: "<%= ENV['DB_PASSWORD'] %>" },
  });
  const movefile = {
    local: describe(local),
    staging: { ...describe(staging), ssh: { host: 'staging' }, exclude: ['wp-config.php'] },
  };
  await writeFile(join(local.path, 'movefile.yml'), stringify(movefile));
  await writeFile(join(local.path, '.env'), `DB_PASSWORD=\`${local.database.password}\`\n`);
  return { local, staging, mariadb };
}
