import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { Relay } from '../../scripts/sandbox/relay.js';
import { createWordPresses } from './project.js';

const COLUMNS = {
  'newsletter.email': 'email',
  'newsletter.name': 'name',
  'wp_newsletter.born': 'text',
  'blocked.email': 'email',
  'votes.ip': 'ip',
};
export const SAFE = { anonymize: true, quiet: true, columns: COLUMNS };

const fillShop = (site) => site.sql(readFileSync(new URL('../fixtures/shop-tables.sql', import.meta.url)));

const PEOPLE = `$id = wp_insert_user(['user_login' => 'plant', 'user_pass' => 'x', 'user_email' => 'plant@shop.test', 'first_name' => 'Plant',
    'last_name' => 'Plant', 'description' => 'I am Plant', 'user_url' => 'https://plant.test', 'role' => 'subscriber']);
  foreach (['billing_phone' => 'plant-555', 'billing_country' => 'DE', 'colour' => 'red'] as $key => $value) update_user_meta($id, $key, $value);
  foreach ([1, $id] as $user) update_user_meta($user, 'session_tokens', ['token' => ['ip' => 'plant::1']]);
  update_option('blog_public', 1); set_transient('feed', 'cached'); set_transient('ppcp-paypal-bearer', 'plant');
  update_option('woocommerce_stripe_settings', ['enabled' => 'yes', 'title' => 'Càrd {"a":"b"}', 'testmode' => 'no', 'secret_key' => 'sk_live_plant',
    'test_secret_key' => 'sk_test_1', 'saved_token' => 'yes', 'more' => ['webhook_secret' => '{"a":"plant"}', 'size' => 3], 'credentials' => ['user' => 'plant']]);
  update_option('woocommerce_acme_settings', ['enabled' => 'yes', 'api_password' => 'plant']);
  update_option('woocommerce_bacs_settings', ['enabled' => 'yes', 'title' => 'Bank']);
  update_option('mollie-payments-for-woocommerce_live_api_key', 'live_plant');
  update_option('mollie-payments-for-woocommerce_test_mode_enabled', 'no');`;

/** Two WordPresses, of which `staging` is a shop with planted names. `sent()` is all that its database server has sent to wordmove. */
export async function createSafeShop(servers, safeCopy, { databases, database } = {}) {
  const project = await createWordPresses(servers, { databases });
  const { staging, remote, local } = project;
  await staging.php(PEOPLE);
  await fillShop(remote);
  const relay = servers.sandbox.adopt(await Relay.start(remote.database.port));
  const chunks = [];
  relay.onData = (data) => data && chunks.push(data);
  const configure = (settings, more = {}) =>
    project.configure({
      local: { safe_copy: settings },
      staging: { database: { port: relay.port, ...database }, ...more },
    });
  configure(safeCopy);
  const sent = () => Buffer.concat(chunks).toString('latin1');
  /** The places that hold a planted name. */
  const findLeaks = async (site = local) => {
    const places = {
      database: await readAll(site),
      store: readStore(project.env.XDG_STATE_HOME),
      wire: sent(),
    };
    return Object.entries(places).flatMap(([place, text]) =>
      [...text.matchAll(/pl(?:a|ä|Ã¤)nt/gi)]
        .slice(0, 2)
        .map(({ index }) => `${place}: ${text.slice(Math.max(0, index - 40), index + 40)}`),
    );
  };
  return { ...project, configure, findLeaks, relay, forget: () => chunks.splice(0) };
}

export async function readAll({ sql }) {
  const tables = (await sql('SHOW TABLES')).split('\n');
  return sql(tables.map((table) => `SELECT * FROM \`${table}\`;`).join(''));
}

/** Every file, with the pieces of its packs decompressed. */
export function readStore(folder) {
  const paths = existsSync(folder) ? readdirSync(folder, { recursive: true, withFileTypes: true }) : [];
  return paths
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => {
      let [rest, text] = [readFileSync(join(parentPath, name)), ''];
      try {
        while (name.endsWith('.pack')) {
          const { buffer, engine } = brotliDecompressSync(rest, { info: true });
          [rest, text] = [rest.subarray(engine.bytesWritten), text + buffer.toString('latin1')];
        }
      } catch {
        // The index follows the last piece.
      }
      return text + rest.toString('latin1');
    })
    .join('\n');
}
