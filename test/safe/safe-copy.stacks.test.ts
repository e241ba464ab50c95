import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { locateMySqlBin } from '../../scripts/sandbox/mysql.js';
import { createProject, createWordPresses, useServers } from '../helpers/project.js';
import { createSafeShop, readAll, readStore, SAFE } from '../helpers/safe-shop.js';
import { createShellLessProject } from '../helpers/shell-less.js';

const ALL = { ...SAFE, omit: ['revisions', 'spam', 'transients'] };
const readMode = (site) => site.php("echo get_option('woocommerce_stripe_settings')['testmode'];");

describe.each(['5.7', '8.4', '9.6'])('MySQL %s', (release) => {
  const servers = useServers({ mysql: release });

  test('masks what it sends, and what it is given', async () => {
    const database = release === '5.7' ? {} : { bin_dir: locateMySqlBin(release) };
    const { folder, local, remote, staging, succeed, json, findLeaks, configure, forget } =
      await createSafeShop(servers, ALL, { databases: { remote: servers.mysql }, database });
    await succeed(`db export -e staging ${folder}/real.sql`);
    forget();
    await succeed('pull -d');
    expect([await findLeaks(), (await json('pull -d')).run, await readMode(local)]).toEqual([
      [],
      null,
      'yes',
    ]);
    configure(ALL, { safe_copy: ALL });
    await succeed(`db import -e staging ${folder}/real.sql`);
    expect([/plant/i.test(await readAll(remote)), await readMode(staging)]).toEqual([false, 'yes']);
  });
});

describe('MariaDB', () => {
  const servers = useServers();

  test('a host without a shell masks what it sends, and gets the mail catcher', async () => {
    const { remote: shop } = await createSafeShop(servers, undefined);
    const { local, remote, succeed, json, configure, env } = await createShellLessProject(
      servers,
      { scheme: 'ftp', serves: true },
      { local: { safe_copy: ALL } },
    );
    for (const table of (await shop.sql('SHOW TABLES')).split('\n'))
      await remote.sql(`SET sql_mode = ''; CREATE TABLE ${table} LIKE ${shop.database.name}.${table};
        INSERT INTO ${table} SELECT * FROM ${shop.database.name}.${table}`);
    await succeed('pull -d');
    expect((await json('pull -d')).run).toBe(null);
    expect((await readAll(local)) + readStore(env.XDG_STATE_HOME)).not.toMatch(/plant/i);
    configure({ local: { safe_copy: ALL }, staging: { safe_copy: ALL } });
    await succeed('push -d');
    expect(await readAll(remote)).toContain('user2@masked.invalid');
    expect(readFileSync(`${remote.path}/wp-content/mu-plugins/wordmove-safe-copy.php`, 'utf8')).toContain(
      'wp_mail',
    );
  });

  test('a push from one remote makes a safe copy of another, under its prefix', async () => {
    const shop = await createSafeShop(servers, undefined);
    const production = {
      vhost: shop.staging.vhost,
      wordpress_path: shop.remote.path,
      ssh: { host: 'server' },
    };
    const { staging, remote, configure, succeed, run, env } = await createWordPresses(servers, {
      prefix: 'stage_',
    });
    configure({ production, staging: { safe_copy: ALL } });
    await succeed('push -d --from production -e staging');
    expect((await readAll(remote)) + readStore(env.XDG_STATE_HOME)).not.toMatch(/plant/i);
    expect(
      await staging.php("echo wp_authenticate('admin', 'sandbox')->roles[0], get_userdata(2)->user_login;"),
    ).toBe('administratormasked2');
    expect(existsSync(`${remote.path}/wp-content/mu-plugins/wordmove-safe-copy.php`)).toBe(true);
    expect((await run('push -d --from staging -e production')).stderr).toContain('is a safe copy');
  });

  test("a network's subsites and sign-ups are masked, and only the users asked for are kept", async () => {
    const { local, remote, succeed, configure } = await createProject(servers, {
      local: { safe_copy: true },
    });
    const role = (name) => `a:1:{s:${name.length}:"${name}";b:1;}`;
    await remote.sql(`CREATE TABLE wp_options (option_id int PRIMARY KEY, option_name varchar(99), option_value text);
      CREATE TABLE wp_2_options LIKE wp_options; INSERT INTO wp_2_options VALUES (1, 'blog_public', 1);
      CREATE TABLE wp_users (ID int PRIMARY KEY, user_login text); INSERT INTO wp_users VALUES (1, 'boss'), (2, 'plant'), (3, 'sub'), (4, 'ed');
      CREATE TABLE wp_usermeta (umeta_id int AUTO_INCREMENT PRIMARY KEY, user_id int, meta_key text, meta_value text);
      INSERT INTO wp_usermeta VALUES (1, 2, 'wp_old_capabilities', '${role('administrator')}'), (2, 3, 'wp_2_capabilities', '${role('administrator')}'), (3, 4, 'wp_capabilities', '${role('editor')}');
      CREATE TABLE wp_sitemeta (meta_id int PRIMARY KEY, meta_key text, meta_value text); INSERT INTO wp_sitemeta VALUES (1, 'site_admins', 'a:1:{i:0;s:4:"boss";}');
      CREATE TABLE wp_signups (signup_id int PRIMARY KEY, user_login text, user_email text); INSERT INTO wp_signups VALUES (1, 'plant', 'plant@a.test');
      CREATE TABLE wp_2_comments (comment_ID int PRIMARY KEY, comment_author text); INSERT INTO wp_2_comments VALUES (1, 'Plant')`);
    const read = () =>
      local.sql(
        'SELECT GROUP_CONCAT(user_login ORDER BY ID) FROM wp_users; SELECT meta_value FROM wp_sitemeta; SELECT option_value FROM wp_2_options',
      );
    await succeed('pull -d');
    expect([await read(), /plant/i.test(await readAll(local))]).toEqual([
      'boss,masked2,sub,masked4\na:1:{i:0;s:4:"boss";}\n0',
      false,
    ]);
    configure({ local: { safe_copy: { keep_users: ['editor', 'sub', 'nobody'] } } });
    expect((await succeed('pull -d')).stderr).toContain('No user has the role or login nobody');
    expect(await read()).toBe('masked1,masked2,sub,ed\na:0:{}\n1');
    configure({ local: { safe_copy: { keep_users: [] } } });
    await succeed('pull -d');
    expect(await read()).toMatch(/^masked1,masked2,masked3,masked4\n/);
  });
});
