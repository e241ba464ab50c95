import { describe, expect, test } from 'vitest';
import { formatDotenvLine, parseDotenv } from '../../src/movefile/variables.js';
import { readWpConfig } from '../../src/wordpress/config.js';
import fc from 'fast-check';

function read(files, variables = {}, root = '/www') {
  const readFiles = async (paths) =>
    paths.map((path) => (path in files ? Buffer.from(files[path]) : undefined));
  return readWpConfig({ readFiles, readVariables: async () => variables }, root);
}
const FILES = {
  '/www/local.php': "<?php define('X', 'included');",
  '/www/list.php': "<?php return ['x' => 'listed'];",
  '/run/secret': 'from a file\n',
};
const readCode = (code) =>
  read({ ...FILES, '/www/wp-config.php': `<?php\n${code}` }, { SET: 'set', DOCKER_FILE: '/run/secret' });

test.each([
  [
    `// define('X', 'a');\n# define('X', 'b');\n/* define('X', 'c'); */ DEFINE("X", "d"); define('X', 'e');`,
    'd',
  ],
  [String.raw`define('X', 'it\'s \n $a \\' . "\x41\$\"");`, String.raw`it's \n $a \A$"`],
  [`$a = 'one'; $a .= 2; const B = '!'; define('X', "{$a}_$a" . B);`, 'one2_one2!'],
  [`define('X', getenv('SET') . $_ENV['SET'] . $_SERVER['SET']);`, 'setsetset'],
  [`define('X', (getenv('NO') ?: 'a') . ($_ENV['NO'] ?? 'b') . (isset($_ENV['SET']) ? 'c' : 'd'));`, 'abc'],
  [
    `function getenv_docker($e, $d) { return 1; } define('X', getenv_docker('SET', 'a') . getenv_docker('NO', 'b') . getenv_docker('DOCKER', 'c'));`,
    'setbfrom a file',
  ],
  [
    `if (file_exists(__DIR__ . '/local.php')) include dirname(__FILE__) . '/local.php'; else define('X', 'a');`,
    'included',
  ],
  [
    `@include 'absent.php'; $c = require ABSPATH . 'list.php'; defined('X') || define('X', $c['x']);`,
    'listed',
  ],
  [
    `switch (getenv('SET')) { case 'a': define('X', 1); break; case 'set': define('X', 2); break; default: define('X', 3); }`,
    '2',
  ],
  [`if ($_SERVER['HTTP_HOST'] === 'a') { define('X', 'same'); } else { define('X', 'same'); }`, 'same'],
  [`if (unknown()) { die(); } define('X', 'a');`, 'a'],
  [`$url = parse_url('mysql://u:p@h/db'); define('X', ltrim($url['path'], '/'));`, 'db'],
  [`require_once ABSPATH . 'wp-settings.php'; define('X', 'too late');`, undefined],
])('%s', async (code, expected) => expect((await readCode(code)).text('X')).toBe(expected));

test.each([
  [`define('X', vault('db'));`, 'vault()'],
  [`define('X', 'db_' . getenv('NO'));`, 'NO is not set'],
  [`if ($_SERVER['HTTP_HOST'] == 'a') define('X', 'a'); else define('X', 'b');`, 'depends on the request'],
  [`include which(); if (!defined('X')) define('X', 'a');`, 'included file'],
  ['define("X", `cat secret`);', 'without running PHP'],
  [`define('X', 'Sesame'`, 'not valid PHP'],
  [`define('X', ${'!'.repeat(1000)}1);`, 'too deeply nested'],
  [`$a = 'x'; ${'$a .= $a;'.repeat(60)} define('X', $a);`, 'too long'],
])('%s is unknown', async (code, reason) => {
  const config = await readCode(code);
  expect([config.text('X'), config.explain('X')]).toEqual([undefined, expect.stringContaining(reason)]);
});

describe('where the file is', () => {
  const config = { '/wp-config.php': "\ufeff<?php\r\n$table_prefix  = 'up_';" };
  test('one level up', async () => expect((await read(config)).text('$table_prefix')).toBe('up_'));
  test("but not if that is another install's", async () =>
    expect((await read({ ...config, '/wp-settings.php': '' })).path).toBeUndefined());
});

test('Bedrock', async () => {
  const config = await read(
    {
      '/app/web/wp-config.php':
        "<?php require_once dirname(__DIR__) . '/vendor/autoload.php'; require_once dirname(__DIR__) . '/config/application.php';",
      '/app/config/application.php': String.raw`<?php use Roots\WPConfig\Config; use function Env\env;
        $root = dirname(__DIR__);
        if (file_exists($root . '/.env')) { $dotenv = Dotenv\Dotenv::createUnsafeImmutable($root, ['.env', '.env.local'], false); $dotenv->load(); }
        define('WP_ENV', env('WP_ENV') ?: 'production');
        Config::define('WP_SITEURL', env('WP_SITEURL')); Config::define('DB_HOST', env('DB_HOST') ?: 'localhost'); Config::define('WP_DEBUG', false);
        $table_prefix = env('DB_PREFIX') ?: 'wp_';
        $file = __DIR__ . '/environments/' . WP_ENV . '.php'; if (file_exists($file)) require_once $file;
        Config::apply();`,
      '/app/config/environments/development.php': "<?php Config::define('WP_DEBUG', true);",
      '/app/.env':
        'WP_ENV=\'development\'\nWP_HOME=http://a.test\nWP_SITEURL="${WP_HOME}/wp"\nDB_PREFIX=old_',
      '/app/.env.local': 'DB_PREFIX=new_',
    },
    {},
    '/app/web/wp',
  );
  expect([
    config.isBedrock,
    ...['WP_SITEURL', 'DB_HOST', 'WP_DEBUG', '$table_prefix'].map((name) => config.text(name)),
  ]).toEqual([true, 'http://a.test/wp', 'localhost', '1', 'new_']);
});

test('a password written to .env reads back as it was', () => {
  const password = fc.string({ unit: fc.constantFrom(...'\'"`\\$#{}n \né', '${A}') });
  fc.assert(
    fc.property(
      password,
      (value) => parseDotenv(`${formatDotenvLine('A', value)}\nB="b"\nC='c'\n`, () => 'set').A === value,
    ),
    { seed: 1, numRuns: 3000 },
  );
});
