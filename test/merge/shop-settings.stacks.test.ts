import { expect, test } from 'vitest';
import { useWordPresses } from '../helpers/branched.js';
import { useServers } from '../helpers/project.js';

const sites = useWordPresses(useServers());

const CREATE_ATTRIBUTES =
  'CREATE TABLE live_woocommerce_attribute_taxonomies (attribute_id bigint AUTO_INCREMENT PRIMARY KEY, attribute_name varchar(200))';
const CREATE_REGIONS = `CREATE TABLE live_woocommerce_shipping_zone_locations
  (location_id bigint AUTO_INCREMENT PRIMARY KEY, zone_id bigint, location_code varchar(200), location_type varchar(40))`;
const ATTRIBUTES = "$wpdb->prefix . 'woocommerce_attribute_taxonomies'";
const ADD_SIZE = `$wpdb->insert(${ATTRIBUTES}, ['attribute_name' => 'size']);`;
const DELETE_SIZE = `$wpdb->delete(${ATTRIBUTES}, ['attribute_name' => 'size']);`;
const ADD_SHIRT = `register_taxonomy('pa_size', 'product'); wp_set_object_terms(page('Shirt', ['post_type' => 'product']), 'Small', 'pa_size');`;
const listAttributes = () =>
  sites.remote.sql('SELECT attribute_name FROM live_woocommerce_attribute_taxonomies');

test('a product takes its new attribute along, and an undo that keeps the product keeps that too', async () => {
  const { here, there, readHere, remote, succeed } = sites;
  await remote.sql(CREATE_ATTRIBUTES);
  await succeed('branch');
  await here(ADD_SIZE + ADD_SHIRT);
  await succeed(`merge --only post:${await readHere("named('Shirt')")}`);
  expect(await listAttributes()).toBe('size');
  await there("update_post_meta(named('Shirt'), 'total_sales', 1);");
  await succeed('rollback -e staging');
  expect(await listAttributes()).toBe('size');
});

test.each([
  ['deleted here and used there', ADD_SIZE, DELETE_SIZE, ADD_SHIRT, 'remote'],
  ['used here and deleted there', ADD_SIZE, ADD_SHIRT, DELETE_SIZE, 'local'],
  ['made on both sides', '', ADD_SIZE, ADD_SIZE, 'local'],
])('an attribute that is %s is a conflict', async (_, before, ours, theirs, side) => {
  const { here, there, remote, run, succeed } = sites;
  await remote.sql(CREATE_ATTRIBUTES);
  await there(before);
  await succeed('branch');
  await Promise.all([here(ours), there(theirs)]);
  expect((await run('merge')).exitCode).toBe(3);
  await succeed(`merge --prefer ${side}`);
  expect(await listAttributes()).toBe('size');
});

test("a zone's regions merge as a set, though each save makes all its rows anew", async () => {
  const { local, remote, succeed } = sites;
  const save = (prefix, ...codes) => `DELETE FROM ${prefix}woocommerce_shipping_zone_locations;
    INSERT INTO ${prefix}woocommerce_shipping_zone_locations VALUES ${codes.map((code) => `(NULL, 1, '${code}', 'country')`)}`;
  const list = () =>
    remote.sql('SELECT GROUP_CONCAT(location_code ORDER BY 1) FROM live_woocommerce_shipping_zone_locations');
  await remote.sql(`${CREATE_REGIONS};
    ${save('live_', 'DE', 'FR', 'CH')}`);
  await succeed('branch');
  await local.sql(save('wp_', 'DE', 'FR', 'AT'));
  await remote.sql(save('live_', 'DE', 'CH'));
  await succeed('merge');
  expect(await list()).toBe('AT,DE');
  await succeed('rollback -e staging');
  expect(await list()).toBe('CH,DE');
});

test('a renamed attribute that the other side has used is left out whole, until both have renamed it', async () => {
  const { here, there, local, remote, run, succeed } = sites;
  const rename = (prefix) => `UPDATE ${prefix}woocommerce_attribute_taxonomies SET attribute_name = 'fit';
    UPDATE ${prefix}term_taxonomy SET taxonomy = 'pa_fit' WHERE taxonomy = 'pa_size'`;
  const look = () =>
    remote.sql(
      "SELECT attribute_name, taxonomy FROM live_woocommerce_attribute_taxonomies, live_term_taxonomy WHERE taxonomy LIKE 'pa%'",
    );
  await remote.sql(CREATE_ATTRIBUTES);
  await there(ADD_SIZE + ADD_SHIRT);
  await succeed('branch');
  await Promise.all([local.sql(rename('wp_')), there(ADD_SHIRT), here("page('Other work');")]);
  expect((await run('merge --prefer local')).exitCode).toBe(3);
  await succeed('merge --prefer remote');
  expect(await look()).toBe('size\tpa_size');
  await remote.sql(rename('live_'));
  expect((await succeed('merge')).stderr).not.toContain('Left out');
});

const CREATE_ZONES = `CREATE TABLE live_woocommerce_shipping_zones (zone_id bigint AUTO_INCREMENT PRIMARY KEY, zone_name text);
  CREATE TABLE live_woocommerce_shipping_zone_methods (instance_id bigint AUTO_INCREMENT PRIMARY KEY, zone_id bigint, method_id text);
  ${CREATE_REGIONS};`;
const PRICE = "option_name = 'woocommerce_flat_rate_2_settings'";
const addZone = (prefix) => `INSERT INTO ${prefix}woocommerce_shipping_zones VALUES (1, 'Alps');
  INSERT INTO ${prefix}woocommerce_shipping_zone_methods VALUES (2, 1, 'flat_rate');
  INSERT INTO ${prefix}woocommerce_shipping_zone_locations VALUES (1, 1, 'AT', 'country');
  INSERT INTO ${prefix}options SET ${PRICE}, option_value = '5'`;
const readZone = () =>
  sites.remote.sql(`SELECT location_code, method_id, option_value
    FROM live_woocommerce_shipping_zones, live_woocommerce_shipping_zone_locations, live_woocommerce_shipping_zone_methods, live_options WHERE ${PRICE}`);

test.each([
  ['name', "UPDATE live_woocommerce_shipping_zones SET zone_name = 'Austria'", 5],
  ['price', `UPDATE live_options SET option_value = '14' WHERE ${PRICE}`, 14],
])(
  'a zone goes with its regions, methods and prices, and stays with them once its %s is edited',
  async (_, edit, price) => {
    const { local, remote, succeed } = sites;
    await remote.sql(CREATE_ZONES);
    await succeed('branch');
    await local.sql(addZone('wp_'));
    await succeed('merge --only table:woocommerce_shipping_zones');
    await remote.sql(edit);
    await succeed('rollback -e staging');
    expect(await readZone()).toBe(`AT\tflat_rate\t${price}`);
  },
);

test('a zone that is restored has its prices', async () => {
  const { local, remote, succeed } = sites;
  await remote.sql(CREATE_ZONES + addZone('live_'));
  await succeed('branch');
  await local.sql("UPDATE wp_woocommerce_shipping_zones SET zone_name = 'Austria'");
  const tables = ['zones', 'zone_methods', 'zone_locations'].map(
    (name) => `DELETE FROM live_woocommerce_shipping_${name};`,
  );
  await remote.sql(`${tables.join('')} DELETE FROM live_options WHERE ${PRICE}`);
  await succeed('merge --prefer local');
  expect(await readZone()).toBe('AT\tflat_rate\t5');
});

test.each(['local', 'remote'])('of two coupons with one code, that of %s stays published', async (side) => {
  const { here, there, remote, succeed } = sites;
  const add = (name) => `page('xmas', ['post_type' => 'shop_coupon', 'post_excerpt' => '${name}']);`;
  await succeed('branch');
  await Promise.all([here(add('local')), there(add('remote'))]);
  await succeed(`merge --prefer ${side}`);
  expect(
    await remote.sql(
      "SELECT post_excerpt FROM live_posts WHERE post_title = 'xmas' AND post_status = 'publish'",
    ),
  ).toBe(side);
});

const CREATE_TAXES = `CREATE TABLE live_wc_tax_rate_classes (id int AUTO_INCREMENT PRIMARY KEY, slug varchar(200) UNIQUE);
  CREATE TABLE live_woocommerce_tax_rates (tax_rate_id int AUTO_INCREMENT PRIMARY KEY, tax_rate int, tax_rate_class varchar(200),
    tax_rate_country char(2) DEFAULT 'DE', tax_rate_state text DEFAULT '', tax_rate_priority int DEFAULT 1);`;
const addTax = (
  prefix,
  slug,
  rate,
) => `INSERT IGNORE INTO ${prefix}wc_tax_rate_classes (slug) VALUES ('${slug}');
  INSERT INTO ${prefix}woocommerce_tax_rates (tax_rate, tax_rate_class) VALUES (${rate}, '${slug}');`;
const readTaxes = () =>
  sites.remote.sql(
    'SELECT slug, tax_rate FROM live_wc_tax_rate_classes JOIN live_woocommerce_tax_rates ON slug = tax_rate_class ORDER BY 1',
  );
const addProduct = (title, slug) =>
  `update_post_meta(page('${title}', ['post_type' => 'product']), '_tax_class', '${slug}');`;

test('a product takes along only a tax class that is new, and an undo leaves one that is in use', async () => {
  const { here, there, local, remote, succeed } = sites;
  await remote.sql(CREATE_TAXES + addTax('live_', 'food', 7));
  await succeed('branch');
  await local.sql(addTax('wp_', 'books', 5) + addTax('wp_', 'food', 10) + addTax('wp_', 'other', 1));
  await here(addProduct('Novel', 'books') + addProduct('Cake', 'food'));
  await succeed('merge --post-types product');
  await there(addProduct('Atlas', 'books'));
  await succeed('rollback -e staging');
  expect(await readTaxes()).toBe('books\t5\nfood\t7');
});

test('a product takes along the first rate of its class, which an undo leaves while the product stays', async () => {
  const { here, there, local, remote, succeed } = sites;
  await remote.sql(`${CREATE_TAXES} INSERT INTO live_wc_tax_rate_classes (slug) VALUES ('reduced-rate')`);
  await succeed('branch');
  await local.sql(addTax('wp_', 'reduced-rate', 7));
  await here(addProduct('Novel', 'reduced-rate'));
  await succeed('merge --post-types product');
  await there("update_post_meta(named('Novel'), 'total_sales', 1);");
  await succeed('rollback -e staging');
  expect(await readTaxes()).toBe('reduced-rate\t7');
});

test('of two new rates for one region, the winner stays alone', async () => {
  const { local, remote, succeed } = sites;
  await remote.sql(CREATE_TAXES);
  await succeed('branch');
  await Promise.all([local.sql(addTax('wp_', 'books', 5)), remote.sql(addTax('live_', 'books', 7))]);
  await succeed('merge --prefer remote');
  expect(await readTaxes()).toBe('books\t7');
});

test("a gateway whose id ends in a method's number is still held back", async () => {
  const { here, remote, succeed, json } = sites;
  await remote.sql(CREATE_ZONES + addZone('live_').replaceAll('flat_rate', 'courier'));
  await succeed('branch');
  await here(
    "foreach (['gateway', 'courier'] as $id) update_option(\"woocommerce_{$id}_2_settings\", 'test');",
  );
  expect((await json('merge')).held).toMatchObject([{ subject: 'option woocommerce_gateway_2_settings' }]);
});

test.each(['merge', 'branch --refresh'])(
  '%s stops at work in a subsite that the remote has deleted',
  async (command) => {
    const { local, remote, run, succeed } = sites;
    await remote.sql('CREATE TABLE live_3_posts LIKE live_posts');
    await succeed('branch');
    await Promise.all([
      local.sql('INSERT INTO wp_3_posts SELECT * FROM wp_posts'),
      remote.sql('DROP TABLE live_3_posts'),
    ]);
    expect((await run(command)).stderr).toContain('has deleted the subsite of wp_3_posts');
  },
);

test('the choice of order store is never merged', async () => {
  const { here, readThere, succeed } = sites;
  const option = 'woocommerce_custom_orders_table_enabled';
  await succeed('branch');
  await here(`update_option('${option}', 'yes');`);
  expect((await succeed('merge --include orders,settings')).stderr).toContain(`Left out: option ${option}`);
  expect(await readThere(`get_option('${option}')`)).toBe(false);
});

test("a stock that only the lookup table disputes is the live site's", async () => {
  const { local, remote, succeed } = sites;
  await remote.sql(
    'CREATE TABLE live_wc_product_meta_lookup (product_id bigint PRIMARY KEY, stock_quantity int); INSERT INTO live_wc_product_meta_lookup VALUES (1, 10)',
  );
  await succeed('branch');
  await local.sql('UPDATE wp_wc_product_meta_lookup SET stock_quantity = 50');
  await remote.sql('UPDATE live_wc_product_meta_lookup SET stock_quantity = 48');
  await succeed('merge --prefer local');
  expect(await remote.sql('SELECT stock_quantity FROM live_wc_product_meta_lookup')).toBe('48');
});
