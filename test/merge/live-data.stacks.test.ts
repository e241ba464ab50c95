import { expect, test } from 'vitest';
import { useWordPresses } from '../helpers/branched.js';
import { useServers } from '../helpers/project.js';

const sites = useWordPresses(useServers());

const HPOS = `foreach (['wc_orders (id bigint PRIMARY KEY, type text, customer_id bigint)', 'wc_order_stats (order_id bigint PRIMARY KEY)',
  'wc_orders_meta (id bigint AUTO_INCREMENT PRIMARY KEY, order_id bigint, meta_key text, meta_value text)',
  'woocommerce_order_itemmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, order_item_id bigint, meta_key text, meta_value text)',
  'wc_webhooks (webhook_id bigint AUTO_INCREMENT PRIMARY KEY, status text)'] as $table) $wpdb->query("CREATE TABLE $wpdb->prefix$table");
  $wpdb->insert($wpdb->prefix . 'wc_webhooks', ['status' => 'active']);`;

const ORDER = (
  title,
) => `$order = page('${title}', ['post_type' => 'shop_order']); update_post_meta($order, '_order_total', 5);
  $wpdb->insert($wpdb->prefix . 'wc_orders', ['id' => $order, 'type' => 'shop_order']); $wpdb->insert($wpdb->prefix . 'wc_order_stats', ['order_id' => $order]);
  $wpdb->insert($wpdb->prefix . 'wc_orders_meta', ['order_id' => $order, 'meta_key' => 'a']);
  $wpdb->insert($wpdb->prefix . 'woocommerce_order_itemmeta', ['order_item_id' => $order, 'meta_key' => '_product_id', 'meta_value' => named('Mug')]);
  wp_insert_comment(['comment_post_ID' => $order, 'comment_type' => 'order_note']);
  update_post_meta(named('Mug'), '_stock', get_post_meta(named('Mug'), '_stock', true) - 1);`;

test('orders, users and settings are held back and listed, and --include sends them', async () => {
  const { here, there, readThere, succeed, json } = sites;
  await there(`${HPOS} update_post_meta(page('Mug', ['post_type' => 'product']), '_stock', 10); ${ORDER('Real')}
    page('By Ann', ['post_author' => customer('ann')]); customer('bob'); update_option('woocommerce_stripe_settings', ['testmode' => 'no']);`);
  await succeed('branch');
  await here(`wp_delete_post(named('Real'), true); ${ORDER('Test')} wp_delete_user(get_user_by('login', 'ann')->ID);
    wp_update_user(['ID' => 1, 'user_pass' => 'handy', 'user_email' => 'dev@mail.test', 'display_name' => 'Boss']);
    get_user_by('login', 'bob')->set_role('editor'); customer('eve'); page('Offer');
    update_option('woocommerce_stripe_settings', ['testmode' => 'yes']); update_option('admin_email', 'dev@mail.test'); update_option('blog_public', 7);
    $wpdb->query("UPDATE wp_wc_webhooks SET status = 'paused'");`);
  const look = () =>
    readThere(`[named('Real') > 0, named('Test') > 0, (int) $wpdb->get_var('SELECT COUNT(*) FROM live_wc_orders'), get_post_meta(named('Mug'), '_stock', true),
      get_user_by('login', 'ann')->roles ?? null, get_post_status(named('By Ann')), wp_check_password('handy', get_userdata(1)->user_pass), get_userdata(1)->user_email,
      get_option('woocommerce_stripe_settings'), get_option('admin_email'), get_option('blog_public'), $wpdb->get_var('SELECT status FROM live_wc_webhooks')]`);
  const before = await look();

  const { stdout, stderr } = await succeed('merge --json');
  expect(await look()).toEqual(before);
  expect(
    await readThere(
      `[named('Offer') > 0, get_userdata(1)->display_name, get_user_by('login', 'bob')->roles, get_user_by('login', 'eve')->roles]`,
    ),
  ).toEqual([true, 'Boss', ['editor'], ['subscriber']]);
  expect(stderr).toMatch(/--include orders.*deleting shop_order "Real"/);
  expect(
    JSON.parse(stdout)
      .held.filter(({ kind }) => kind === 'users')
      .map(({ subject }) => subject),
  ).toEqual(
    expect.arrayContaining(['deleting user "ann" (2)', 'user_pass and user_email of user "admin" (1)']),
  );

  expect((await json('merge --include orders,users,settings')).held).toEqual([]);
  expect(await look()).toEqual([
    false,
    true,
    2,
    '8',
    null,
    'trash',
    true,
    'dev@mail.test',
    { testmode: 'yes' },
    'dev@mail.test',
    '7',
    'paused',
  ]);
});

test('the question names the changes, a switched plugin is a risk, and secrets are masked', async () => {
  const { here, there, run, succeed, runOnTerminal } = sites;
  const secrets = (
    text,
  ) => `update_option('maps_api_key', 'hush-${text}'); update_option('mailer', ['smtp' => ['password' => 'hush-${text}']]);
    update_option('crm', json_encode(['token' => 'hush-${text}', 'name' => '${text}']));`;
  await there(
    `${secrets('base')} update_option('gone', ['secret' => 'hush']); update_option('active_plugins', ['shop/shop.php']);`,
  );
  await succeed('branch');
  await here(`page('Offer'); update_option('active_plugins', ['debug/debug.php']);`);
  expect((await runOnTerminal('merge', 'n')).stdout).toMatch(
    /add page "Offer"[^]*switched on: debug\/debug.php[^]*switched off: shop\/shop.php[^]*Change staging\?/,
  );
  expect((await run('merge --strict')).exitCode).toBe(3);

  await Promise.all([
    here(`${secrets('ours')} delete_option('gone');`),
    there(`${secrets('theirs')} update_option('gone', ['secret' => 'hush-2']);`),
  ]);
  for (const flags of ['', ' --json', ' --json --prefer local']) {
    const { all } = await run(`merge${flags}`);
    expect(all).toMatch(/maps_api_key[^]*\[hidden\]/);
    expect(all).not.toContain('hush');
  }
});

test('positions are no identities, in an option, in equal meta rows or in custom fields', async () => {
  const { here, there, readThere, run, succeed } = sites;
  const fields = (first, second) =>
    `update_post_meta(2, 'banks_0_name', '${first}'); update_post_meta(2, 'banks_1_name', '${second}');`;
  await there(`update_option('accounts', [['name' => 'A', 'bic' => ''], ['name' => 'B', 'bic' => '']]);
    add_post_meta(1, 'size', 10); add_post_meta(1, 'size', 10); ${fields('A', 'B')} update_post_meta(2, 'banks_0_bic', '');`);
  await succeed('branch');
  await here(
    `update_option('accounts', array_reverse(get_option('accounts'))); update_post_meta(1, 'size', 15); ${fields('B', 'A')}`,
  );
  await there(
    `$all = get_option('accounts'); $all[0]['bic'] = 'OF-A'; update_option('accounts', $all); update_post_meta(1, 'size', 12); update_post_meta(2, 'banks_0_bic', 'OF-A');`,
  );
  const { conflicts } = JSON.parse((await run('merge --json')).stdout);
  expect(conflicts.map(({ subject }) => subject.split(' ')[1]).sort()).toEqual(['banks_0_name', 'size']);
  await succeed('merge --prefer local');
  expect(
    await readThere(
      `[get_option('accounts'), get_post_meta(1, 'size'), get_post_meta(2, 'banks_0_name', true), get_post_meta(2, 'banks_0_bic', true)]`,
    ),
  ).toEqual([
    [
      { name: 'B', bic: '' },
      { name: 'A', bic: 'OF-A' },
    ],
    ['15', '15'],
    'B',
    '',
  ]);
});

test("a plugin's tables merge by what they are, and take a reservation and the same ALTER", async () => {
  const { local, remote, run, succeed, json } = sites;
  const both = (sql) =>
    Promise.all([local.sql(sql.replaceAll('#', 'wp_')), remote.sql(sql.replaceAll('#', 'live_'))]);
  const create = (name) => `CREATE TABLE ${name} (id int AUTO_INCREMENT PRIMARY KEY, title varchar(9));`;
  await remote.sql(
    `${create('live_event_sessions')} ${create('live_woocommerce_sessions')} INSERT INTO live_event_sessions VALUES (1, 'old')`,
  );
  await succeed('branch');
  await local.sql(
    `${create('wp_forms')} ${['forms', 'event_sessions', 'woocommerce_sessions'].map((name) => `INSERT INTO wp_${name} (title) VALUES ('ours');`).join('')}`,
  );
  expect((await json('merge')).skipped).toEqual(['wp_woocommerce_sessions']);
  await both("INSERT INTO #forms (title) VALUES ('#')");

  const alter = 'ALTER TABLE #event_sessions ADD seats int NOT NULL DEFAULT 5, ADD KEY (title)';
  await local.sql(
    `${alter.replace('#', 'wp_')}; UPDATE wp_event_sessions SET seats = 9 WHERE title = 'ours'`,
  );
  const { stderr } = await run('merge');
  expect([stderr, stderr.includes('--exclude-tables')]).toEqual([
    expect.stringContaining('update its plugin on staging first'),
    false,
  ]);
  await remote.sql(`${alter.replace('#', 'live_')}; UPDATE live_event_sessions SET seats = 7 WHERE id = 1`);
  await succeed('merge');
  expect(
    await remote.sql(
      'SELECT title, seats FROM live_event_sessions ORDER BY id; SELECT title FROM live_forms ORDER BY id',
    ),
  ).toBe('old\t7\nours\t9\nours\nwp_\nlive_');
});

test.each([
  ['CHANGE amount balance int NOT NULL DEFAULT 0', 'balance', 0],
  ['MODIFY amount decimal(9,2) NOT NULL DEFAULT 0', 'amount', 0],
  ['ADD usable int NOT NULL DEFAULT 0; UPDATE #vouchers SET usable = amount > 0', 'usable', 3],
])('after "%s" on both sites, no merge brings a spent voucher back', async (change, column, exitCode) => {
  const { local, remote, run, succeed } = sites;
  await remote.sql(`CREATE TABLE live_vouchers (id int PRIMARY KEY, amount int NOT NULL DEFAULT 0);
    INSERT INTO live_vouchers VALUES (1, 50)`);
  await succeed('branch');
  await remote.sql('UPDATE live_vouchers SET amount = 0');
  await local.sql(`ALTER TABLE #vouchers ${change}`.replaceAll('#', 'wp_'));
  await remote.sql(`ALTER TABLE #vouchers ${change}`.replaceAll('#', 'live_'));
  expect((await run('merge')).exitCode).toBe(exitCode);
  for (const command of ['branch --refresh --prefer remote', 'merge']) await succeed(command);
  expect(await remote.sql(`SELECT ${column} = 0 FROM live_vouchers`)).toBe('1');
});

test('undoing a merge keeps the whole of a new subsite that has been written since, and no other', async () => {
  const { here, local, remote, succeed, json } = sites;
  await remote.sql(
    'CREATE TABLE live_blogs (blog_id bigint AUTO_INCREMENT PRIMARY KEY, domain varchar(99), path varchar(99), last_updated int)',
  );
  await succeed('branch');
  for (const id of [2, 3]) {
    await local.sql(`INSERT INTO wp_blogs VALUES (${id}, 'net.test', '/s${id}/', 0);
      ${['posts', 'options', 'links'].map((name) => `CREATE TABLE wp_${id}_${name} LIKE wp_${name};`).join('')}
      INSERT INTO wp_${id}_options (option_name, option_value) VALUES ('blogname', 'New')`);
    await here(`update_user_meta(customer('editor${id}'), 'wp_${id}_capabilities', ['editor' => true]);`);
  }
  await succeed('merge');
  await remote.sql('INSERT INTO live_2_posts SELECT * FROM live_posts WHERE ID = 2');
  expect((await json('rollback -e staging')).kept[0]).toBe('the subsite net.test/s2/');
  expect(
    await remote.sql(`SELECT path FROM live_blogs; SELECT option_value FROM live_2_options; SHOW TABLES LIKE 'live\\__\\_links';
      SELECT user_login FROM live_users JOIN live_usermeta ON ID = user_id WHERE meta_key LIKE 'live\\__\\_capabilities'`),
  ).toBe('/s2/\nNew\nlive_2_links\neditor2');
  await succeed('merge');
  expect(await remote.sql('SELECT COUNT(*) FROM live_blogs')).toBe('2');
});

test('what a trigger has written locally is not written twice', async () => {
  const { local, remote, run, succeed } = sites;
  await remote.sql(`CREATE TABLE live_lines (n int PRIMARY KEY); CREATE TABLE live_stock (id int PRIMARY KEY, n int); INSERT INTO live_stock VALUES (1, 100);
    CREATE TRIGGER sold AFTER INSERT ON live_lines FOR EACH ROW UPDATE live_stock SET n = n - NEW.n`);
  await succeed('branch');
  await local.sql('INSERT INTO wp_lines VALUES (5)');
  expect((await run('merge')).stderr).toContain('--exclude-tables live_stock');
  await succeed('merge --exclude-tables live_stock');
  await succeed('merge');
  expect(await remote.sql('SELECT n FROM live_stock')).toBe('95');
});

test('what a deleted user or a deleted test order leaves behind is held back too', async () => {
  const { here, there, readThere, succeed, json } = sites;
  await there(`${HPOS} wp_set_current_user(customer('ann')); update_option('show_on_front', 'page'); update_option('page_on_front', $front = page('Front'));
    set_post_thumbnail(1, image('logo')); wp_set_current_user(1); page('By Bob', ['post_author' => customer('bob')]);
    wp_update_nav_menu_item(wp_create_nav_menu('Main'), 0, ['menu-item-object-id' => $front, 'menu-item-object' => 'page', 'menu-item-type' => 'post_type', 'menu-item-status' => 'publish']);
    update_post_meta(page('Mug', ['post_type' => 'product']), '_stock', 1); wp_insert_term('outofstock', 'post_tag');`);
  await succeed('branch');
  await here(`wp_delete_user(get_user_by('login', 'ann')->ID); wp_delete_post(named('Front'), true); wp_delete_user(get_user_by('login', 'bob')->ID, 1);
    ${ORDER('Test')} wp_set_post_tags(named('Mug'), 'outofstock'); update_user_meta(1, 'billing_address_1', 'Test street');
    wp_delete_post($order, true); $wpdb->query('DELETE FROM wp_woocommerce_order_itemmeta');`);
  expect((await json('merge')).changes).toEqual([]);
  expect(
    await readThere(
      "[get_option('show_on_front'), has_post_thumbnail(1), count(wp_get_nav_menu_items('Main'))]",
    ),
  ).toEqual(['page', true, 1]);
});

test('rows can swap their unique values, and one that the collation takes for the same is a conflict', async () => {
  const { local, remote, run, succeed } = sites;
  await remote.sql(
    "CREATE TABLE live_steps (id int AUTO_INCREMENT PRIMARY KEY, name varchar(9) UNIQUE) CHARSET utf8mb4; INSERT INTO live_steps VALUES (1, 'a'), (2, 'b')",
  );
  await succeed('branch');
  await local.sql(
    "DELETE FROM wp_steps; INSERT INTO wp_steps VALUES (1, 'b'), (2, 'a'), (NULL, _utf8mb4 0x636166C3A9)",
  );
  await remote.sql("INSERT INTO live_steps VALUES (NULL, 'cafe')");
  expect((await run('merge')).exitCode).toBe(3);
  await succeed('merge --prefer remote');
  expect(await remote.sql('SELECT name FROM live_steps ORDER BY id')).toBe('b\na\ncafe');
});

test("a network's deleted subsite is held back, a taken address is a conflict, and last_updated is none", async () => {
  const { local, remote, run, succeed } = sites;
  const add = (prefix, path) => `INSERT INTO ${prefix}blogs (domain, path) VALUES ('net.test', '${path}');`;
  await remote.sql(`CREATE TABLE live_blogs (blog_id bigint AUTO_INCREMENT PRIMARY KEY, site_id int, domain varchar(99), path varchar(99), last_updated int, public int);
    ${add('live_', '/') + add('live_', '/old/')} INSERT INTO live_usermeta VALUES (NULL, 1, 'live_2_capabilities', '')`);
  await succeed('branch');
  await local.sql(
    `DELETE FROM wp_blogs WHERE blog_id = 2; DELETE FROM wp_usermeta WHERE meta_key = 'wp_2_capabilities'; ${add('wp_', '/promo/')} UPDATE wp_blogs SET last_updated = 1`,
  );
  await remote.sql(`${add('live_', '/promo/')} UPDATE live_blogs SET last_updated = 2`);
  expect(JSON.parse((await run('merge --json')).stdout).conflicts).toMatchObject([{ kind: 'unique' }]);
  await succeed('merge --prefer remote');
  expect(
    await remote.sql(
      "SELECT path FROM live_blogs; SELECT COUNT(*) FROM live_usermeta WHERE meta_key = 'live_2_capabilities'",
    ),
  ).toBe('/\n/old/\n/promo/\n1');
});

test("after a refresh, live's orders do not make a corrected stock look sold", async () => {
  const { here, there, readThere, succeed } = sites;
  await there(`${HPOS} update_post_meta(page('Mug', ['post_type' => 'product']), '_stock', 10);`);
  await succeed('branch');
  await there(ORDER('Real'));
  await succeed('branch --refresh');
  await here("update_post_meta(named('Mug'), '_stock', 3);");
  await succeed('merge');
  expect(await readThere("get_post_meta(named('Mug'), '_stock', true)")).toBe('3');
});

test.each([
  ['branch --refresh', 'merge'],
  ['merge --include users --prefer remote', 'merge'],
])('a deleted user who comes back in %s has their posts and media', async (...commands) => {
  const { here, there, readThere, succeed } = sites;
  await there(`$anna = customer('anna'); $front = page('Front', ['post_author' => $anna]); $image = image('hero');
    wp_update_post(['ID' => $image, 'post_author' => $anna]); set_post_thumbnail(2, $image); wp_insert_comment(['comment_post_ID' => $front]);
    update_option('show_on_front', 'page'); update_option('page_on_front', $front);`);
  await succeed('branch');
  await here("wp_delete_user(username_exists('anna'));");
  await there("wp_set_password('other', username_exists('anna'));");
  const look = () =>
    readThere(`[get_post(get_option('page_on_front')), get_option('show_on_front'), get_post_meta(named('Front')),
      wp_get_attachment_url(get_post_thumbnail_id(2)), get_comments(['post_id' => named('Front')])]`);
  const before = await look();
  for (const command of commands) await succeed(command);
  expect(await look()).toEqual(before);
});

test('a deleted order that a refresh brings back leaves no change of stock to merge', async () => {
  const { here, there, readThere, remote, succeed } = sites;
  await there(`update_post_meta(page('Large', ['post_type' => 'product_variation']), '_stock', 8);
    page('Order', ['post_type' => 'shop_order']);`);
  await remote.sql(`CREATE TABLE live_woocommerce_order_items (order_item_id bigint AUTO_INCREMENT PRIMARY KEY, order_id bigint);
    CREATE TABLE live_woocommerce_order_itemmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, order_item_id bigint, meta_key text, meta_value text);
    INSERT INTO live_woocommerce_order_items SELECT 1, ID FROM live_posts WHERE post_title = 'Order';
    INSERT INTO live_woocommerce_order_itemmeta SELECT 1, 1, '_variation_id', ID FROM live_posts WHERE post_title = 'Large'`);
  await succeed('branch');
  await here(`update_post_meta(named('Large'), '_stock', 10); wp_delete_post(named('Order'), true);
    foreach (['items', 'itemmeta'] as $name) $wpdb->query("DELETE FROM wp_woocommerce_order_$name");`);
  await there("wp_update_post(['ID' => named('Order'), 'post_excerpt' => 'Sent']);");
  expect((await succeed('branch --refresh')).stderr).toMatch(/give way.*_stock/);
  await succeed('merge');
  expect(await readThere("get_post_meta(named('Large'), '_stock', true)")).toBe('8');
});

test.each([
  [
    'local',
    '_price=15,_regular_price=25,_sale_price=15,_stock=50,_stock_status=instock\n15\t50\tinstock\t5\n0',
  ],
  ['remote', '_price=20,_regular_price=20,_stock=0,_stock_status=outofstock\n20\t0\toutofstock\t5\n1'],
])("a product's price and its stock each conflict as one, and %s wins whole", async (side, expected) => {
  const { here, there, local, remote, run, succeed } = sites;
  const set = (values) => setMeta('Mug', values);
  await there(`page('Mug', ['post_type' => 'product']); wp_insert_term('outofstock', 'post_tag');
    ${set({ _regular_price: 20, _sale_price: 15, _price: 15, _stock: 2, _stock_status: 'instock' })}`);
  await remote.sql(`CREATE TABLE live_wc_product_meta_lookup (product_id bigint PRIMARY KEY, min_price int, stock_quantity int, stock_status text, rating_count int);
    INSERT INTO live_wc_product_meta_lookup SELECT ID, 15, 2, 'instock', 0 FROM live_posts WHERE post_title = 'Mug'`);
  await succeed('branch');
  await here(set({ _regular_price: 25, _stock: 50 }));
  await local.sql('UPDATE wp_wc_product_meta_lookup SET stock_quantity = 50');
  await there(`delete_post_meta(named('Mug'), '_sale_price'); wp_set_object_terms(named('Mug'), 'outofstock', 'post_tag');
    ${set({ _price: 20, _stock: 0, _stock_status: 'outofstock' })}`);
  await remote.sql(
    "UPDATE live_wc_product_meta_lookup SET min_price = 20, stock_quantity = 0, stock_status = 'outofstock', rating_count = 5",
  );
  expect(JSON.parse((await run('merge --json')).stdout).conflicts).toHaveLength(2);
  await succeed(`merge --prefer ${side}`);
  expect(
    await remote.sql(`SELECT GROUP_CONCAT(meta_key, '=', meta_value ORDER BY meta_key) FROM live_postmeta WHERE meta_key REGEXP 'price|stock';
      SELECT min_price, stock_quantity, stock_status, rating_count FROM live_wc_product_meta_lookup;
      SELECT COUNT(*) FROM live_term_relationships JOIN live_posts ON ID = object_id WHERE post_title = 'Mug'`),
  ).toBe(expected);
});

const CREATE_ITEM_META =
  'CREATE TABLE live_woocommerce_order_itemmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, order_item_id bigint, meta_key text, meta_value text)';

const setMeta = (title, values) =>
  Object.entries(values)
    .map(([key, value]) => `update_post_meta(named('${title}'), '${key}', '${value}');`)
    .join('');

test.each([
  ['a cancelled order', { _stock: 5, _manage_stock: 'no' }, 5, ['3', 'yes']],
  ['a restock beside an order', { _stock: 50 }, 8, ['50', 'yes']],
])("a variation's stock after %s is told by its product's sales", async (_, meta, total_sales, expected) => {
  const { here, there, readThere, succeed } = sites;
  await there(`page('Large', ['post_type' => 'product_variation', 'post_parent' => page('Shirt', ['post_type' => 'product'])]);
    ${setMeta('Large', { _stock: 3, _manage_stock: 'yes' }) + setMeta('Shirt', { total_sales: 7 })}`);
  await succeed('branch');
  await here(setMeta('Large', meta) + setMeta('Shirt', { total_sales }));
  await succeed('merge');
  expect(
    await readThere("[get_post(named('Large'))->_stock, get_post(named('Large'))->_manage_stock]"),
  ).toEqual(expected);
});

test.each([
  ['a forced undo', [], ['merge', 'sell', 'rollback -e staging --force']],
  ['a merge that ignores it', ['_stock'], ['sell', 'merge --prefer local']],
])('%s leaves the live stock', async (name, meta, steps) => {
  const { here, there, readThere, configure, folder, succeed } = sites;
  configure({ global: { state_dir: `${folder}/${name}`, merge: { ignore: { meta } } } });
  await there(
    `page('Mug', ['post_type' => 'product']); ${setMeta('Mug', { _stock: 10, _stock_status: 'instock' })}`,
  );
  await succeed('branch');
  await here(setMeta('Mug', { _stock_status: 'onbackorder' }));
  for (const step of steps)
    await (step === 'sell'
      ? there(setMeta('Mug', { _stock: 0, _stock_status: 'outofstock' }))
      : succeed(step));
  expect(await readThere("get_post(named('Mug'))->_stock")).toBe('0');
});

test('a new product and coupon go live as they were before a test order', async () => {
  const { here, readThere, local, remote, succeed } = sites;
  await remote.sql(CREATE_ITEM_META);
  await succeed('branch');
  const id =
    await here(`echo $id = page('Mug', ['post_type' => 'product']); page('Code', ['post_type' => 'shop_coupon']);
    wp_set_object_terms($id, 'outofstock', 'post_tag');
    ${setMeta('Mug', { _stock: 0, _stock_status: 'outofstock', total_sales: 2 }) + setMeta('Code', { usage_count: 1, _used_by: 1 })}`);
  await local.sql(
    `INSERT INTO wp_woocommerce_order_itemmeta VALUES (NULL, 1, '_product_id', ${id}), (NULL, 1, '_reduced_stock', 2)`,
  );
  for (const command of ['merge', 'merge', 'branch --refresh', 'merge']) {
    await succeed(command);
    expect(
      await readThere(
        `[get_post_meta(${id}), get_post_meta(named('Code')), wp_get_object_terms(${id}, 'post_tag')]`,
      ),
    ).toEqual([
      { _stock: ['2'], _stock_status: ['instock'], total_sales: ['0'] },
      { usage_count: ['0'] },
      [],
    ]);
  }
});

test.each([
  ['existing', true],
  ['new', false],
])(
  'a test order sells out no part of a variable product that is %s, and what is sent is named',
  async (_, isLive) => {
    const { here, there, readThere, local, remote, succeed } = sites;
    await remote.sql(CREATE_ITEM_META);
    const setAll = (_stock, _stock_status) =>
      setMeta('Cap', { _stock, _stock_status }) +
      setMeta('M', { _stock_status }) +
      setMeta('L', { _stock_status });
    const make = `$cap = page('Cap', ['post_type' => 'product']);
    foreach (['M', 'L'] as $size) page($size, ['post_type' => 'product_variation', 'post_parent' => $cap]); ${setAll(1, 'instock')}`;
    if (isLive) await there(make);
    await succeed('branch');
    const [cap, size] = (
      await here(`${isLive ? '' : make} ${setAll(0, 'outofstock')} echo named('Cap'), ' ', named('M');`)
    ).split(' ');
    await local.sql(`INSERT INTO wp_woocommerce_order_itemmeta VALUES
    (NULL, 1, '_product_id', ${cap}), (NULL, 1, '_variation_id', ${size}), (NULL, 1, '_reduced_stock', 1)`);
    expect(/check the stock.*"Cap".* with 1/.test((await succeed('merge')).stderr)).toBe(!isLive);
    expect(
      await readThere(
        "[get_post(named('Cap'))->_stock, ...array_map(fn ($name) => get_post(named($name))->_stock_status, ['Cap', 'M', 'L'])]",
      ),
    ).toEqual(['1', 'instock', 'instock', 'instock']);
  },
);

test('a test order for one new variation puts no other on sale', async () => {
  const { here, readThere, local, remote, succeed } = sites;
  await remote.sql(CREATE_ITEM_META);
  await succeed('branch');
  const size = await here(`$cap = page('Cap', ['post_type' => 'product']);
    foreach (['M', 'L'] as $size) page($size, ['post_type' => 'product_variation', 'post_parent' => $cap]); echo named('M');
    ${['Cap', 'M', 'L'].map((name) => setMeta(name, { _stock_status: 'outofstock' })).join('') + setMeta('M', { _stock: 0 })}`);
  await local.sql(
    `INSERT INTO wp_woocommerce_order_itemmeta VALUES (NULL, 1, '_variation_id', ${size}), (NULL, 1, '_reduced_stock', 1)`,
  );
  await succeed('merge');
  expect(
    await readThere("array_map(fn ($name) => get_post(named($name))->_stock_status, ['Cap', 'M', 'L'])"),
  ).toEqual(['instock', 'instock', 'outofstock']);
});

test("after a refresh, the remote's other keys of a disputed setting are no local work", async () => {
  const { here, there, readThere, succeed } = sites;
  const set = (title, enabled) =>
    `update_option('woocommerce_stripe_settings', ['title' => '${title}', 'enabled' => '${enabled}']);`;
  await there(set('Card', 'yes'));
  await succeed('branch');
  await here(set('Ours', 'yes'));
  await there(set('Theirs', 'no'));
  expect((await succeed('branch --refresh')).stderr).toMatch(
    /has changed them too: option woocommerce_stripe/,
  );
  await there(set('Theirs', 'yes'));
  await succeed('merge --include settings --prefer local');
  expect(await readThere("get_option('woocommerce_stripe_settings')")).toEqual({
    title: 'Ours',
    enabled: 'yes',
  });
});

test('a held-back value that both sides changed is still a conflict after a refresh', async () => {
  const { here, there, readHere, run, succeed } = sites;
  const edit = (word) => `update_option('woocommerce_stripe_settings', ['secret_key' => '${word}']);
    wp_update_user(['ID' => 1, 'user_email' => '${word}@mail.test']);`;
  await there(edit('first'));
  await succeed('branch');
  await here(edit('ours'));
  await there(edit('theirs'));
  for (const command of ['branch --refresh', 'branch --refresh', 'merge']) await succeed(command);
  expect(await readHere('get_userdata(1)->user_email')).toBe('ours@mail.test');
  expect(JSON.parse((await run('merge --include settings,users --json')).stdout).conflicts).toHaveLength(2);
});

test("in a refresh, both sides' edits of a deleted author's page are a conflict", async () => {
  const { local, here, there, run, succeed } = sites;
  const write = (text) => `wp_update_post(['ID' => named('About'), 'post_content' => '${text}']);`;
  await there("page('About', ['post_author' => customer('ann')]);");
  await succeed('branch');
  await here(`wp_delete_user(get_user_by('login', 'ann')->ID, 1); ${write('ours')}`);
  await there(write('theirs'));
  expect((await run('branch --refresh')).exitCode).toBe(3);
  await succeed('branch --refresh --prefer local');
  expect(
    await local.sql("SELECT post_content FROM wp_posts WHERE post_title = 'About' AND post_type = 'page'"),
  ).toBe('ours');
});

test("a test order does not take a product out of the shop's attribute filters", async () => {
  const { here, there, local, remote, succeed } = sites;
  await there(`page('Mug', ['post_type' => 'product']); ${setMeta('Mug', { _stock: 1, total_sales: 0 })}`);
  await remote.sql(`CREATE TABLE live_wc_product_attributes_lookup (product_id bigint, term_id bigint, in_stock bool, PRIMARY KEY (term_id, product_id));
    INSERT INTO live_wc_product_attributes_lookup SELECT ID, 1, 1 FROM live_posts WHERE post_title = 'Mug'`);
  await succeed('branch');
  await here(setMeta('Mug', { _stock: 0, total_sales: 1 }));
  await local.sql('UPDATE wp_wc_product_attributes_lookup SET in_stock = 0');
  await succeed('merge');
  expect(await remote.sql('SELECT in_stock FROM live_wc_product_attributes_lookup')).toBe('1');
});
