import { describe, expect, test } from 'vitest';
import { locateMySqlBin } from '../../scripts/sandbox/mysql.js';
import { createWordPresses, useServers } from '../helpers/project.js';
import { testRandomSchemas } from '../helpers/schema-suite.js';

describe.each([
  ['8.4', 1000],
  ['9.6', 2000],
])('MySQL %s', (release, seed) => {
  const servers = useServers({ mysql: release });
  const ownClients = { database: { bin_dir: locateMySqlBin(release) } };

  testRandomSchemas(servers, 'a MySQL server', seed, 20, { staging: ownClients });
  testRandomSchemas(servers, 'a MySQL laptop', seed + 20, 20, { local: ownClients });
  testRandomSchemas(servers, 'MySQL through mysql2 and the bridge', seed + 40, 20);

  test('WordPress is pulled, pushed, merged and rolled back', async () => {
    const { local, remote, staging, succeed, run } = await createWordPresses(servers, {
      databases: { remote: servers.mysql },
      staging: ownClients,
    });
    const addPage = (site, title) =>
      site.php(
        `wp_insert_post(['post_type' => 'page', 'post_status' => 'publish', 'post_title' => '${title}']);`,
      );
    const listPages = () => staging.php("echo join(',', array_column(get_pages(), 'post_title'));");
    await succeed('doctor');
    await succeed('pull -d');
    const before = await remote.sql('SHOW CREATE TABLE wp_posts');
    await addPage(local, 'Pushed');
    await succeed('push -d');
    expect([await listPages(), (await run('status -d')).exitCode]).toEqual(['Pushed,Sample Page', 0]);
    await succeed('branch');
    await Promise.all([addPage(local, 'Merged'), addPage(staging, 'Live')]);
    await succeed('merge');
    expect(await listPages()).toBe('Live,Merged,Pushed,Sample Page');
    await succeed('rollback -e staging');
    expect(await listPages()).toBe('Live,Pushed,Sample Page');
    const withoutCounter = (definition) => definition.replace(/ AUTO_INCREMENT=\d+/, '');
    expect(withoutCounter(await remote.sql('SHOW CREATE TABLE wp_posts'))).toBe(withoutCounter(before));
  });
});
