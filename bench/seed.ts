import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { quoteText } from '../src/sql/quote.js';
import { toBuffer } from '../src/support/bytes.js';

export const SEED_URL = 'https://www.example.test';
export const SEED_PATH = '/var/www/site';

/** Rows in 100 MB. */
export const ROWS = { posts: 17_000, postmeta: 280_000, comments: 26_000, options: 600 };

const OPTIONS = 'ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_520_ci';
const ID = 'bigint(20) unsigned NOT NULL';
const TABLES = {
  comments: `comment_ID ${ID} AUTO_INCREMENT, comment_post_ID ${ID}, comment_author tinytext NOT NULL, comment_author_email varchar(100) NOT NULL,
    comment_date_gmt datetime NOT NULL, comment_content text NOT NULL, comment_approved varchar(20) NOT NULL, comment_parent ${ID},
    PRIMARY KEY (comment_ID), KEY (comment_post_ID), KEY (comment_approved, comment_date_gmt), KEY (comment_date_gmt), KEY (comment_parent), KEY (comment_author_email(10))`,
  options: `option_id ${ID} AUTO_INCREMENT, option_name varchar(191) NOT NULL, option_value longtext NOT NULL, autoload varchar(20) NOT NULL,
    PRIMARY KEY (option_id), UNIQUE KEY (option_name), KEY (autoload)`,
  postmeta: `meta_id ${ID} AUTO_INCREMENT, post_id ${ID}, meta_key varchar(255), meta_value longtext, PRIMARY KEY (meta_id), KEY (post_id), KEY (meta_key(191))`,
  posts: `ID ${ID} AUTO_INCREMENT, post_author ${ID}, post_date datetime NOT NULL, post_content longtext NOT NULL, post_title text NOT NULL,
    post_excerpt text NOT NULL, post_status varchar(20) NOT NULL, post_name varchar(200) NOT NULL, post_modified datetime NOT NULL, post_parent ${ID},
    guid varchar(255) NOT NULL, post_type varchar(20) NOT NULL,
    PRIMARY KEY (ID), KEY (post_name(191)), KEY (post_type, post_status, post_date, ID), KEY (post_parent), KEY (post_author)`,
};

/** Writes a WordPress-like dump of about `scale` times 100 MB, the same for each `seed`. */
export async function writeSeedDump(path: string, scale: number, seed = 1): Promise<void> {
  await pipeline(generate(scale, seed), createWriteStream(path));
}

function* generate(scale: number, seed: number): Generator<Buffer> {
  const makeRow = createRowMakers(seed);
  yield toBuffer('-- MariaDB dump, seeded\nSET NAMES utf8mb4;\n');
  for (const [name, columns] of Object.entries(TABLES) as [keyof typeof ROWS, string][]) {
    yield toBuffer(
      `DROP TABLE IF EXISTS \`wp_${name}\`;\nCREATE TABLE \`wp_${name}\` (${columns}) ${OPTIONS};\n`,
    );
    for (let id = 1; id <= ROWS[name] * scale;) {
      const rows: string[] = [];
      for (let bytes = 0; bytes < 1e6 && id <= ROWS[name] * scale; bytes += rows.at(-1)!.length) {
        rows.push(
          `(${[id, ...makeRow[name](id++)].map((value) => (typeof value === 'string' ? quoteText(value) : value)).join(',')})`,
        );
      }
      yield toBuffer(`INSERT INTO \`wp_${name}\` VALUES\n${rows.join(',\n')};\n`);
    }
  }
  yield toBuffer('-- Dump completed\n');
}

function createRowMakers(seed: number): Record<keyof typeof ROWS, (id: number) => (string | number)[]> {
  let state = seed;
  const random = (below: number): number =>
    Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * below);
  const letters = (length: number): string =>
    Array.from({ length }, () => 'eeettaaooiinnsshrdlcumwfgypb'[random(28)]).join('');
  const vocabulary = ["it's", 'café', ...Array.from({ length: 220 }, () => letters(2 + random(8)))];
  // Cubing favours the first words, as language does.
  const word = (): string => vocabulary[Math.floor((random(1000) / 1000) ** 3 * vocabulary.length)]!;
  const words = (amount: number): string => Array.from({ length: amount }, word).join(' ');
  const link = (): string => `${SEED_URL}/${2015 + random(10)}/${letters(8)}/`;
  const date = (): string =>
    `202${random(6)}-0${1 + random(9)}-1${random(10)} 1${random(10)}:${10 + random(50)}:00`;
  const serialize = (texts: string[]): string =>
    `a:${texts.length}:{${texts.map((text, index) => `i:${index};s:${Buffer.byteLength(text)}:"${text}";`).join('')}}`;
  const paragraph = (): string =>
    `<!-- wp:paragraph {"align":"left"} -->\n<p class="has-text-align-left">${words(37)}${random(8) < 5 ? ` <a href="${link()}">${words(2)}</a>` : ''} ${words(12)}.</p>\n<!-- /wp:paragraph -->\n\n`;
  const metaValue = (): string => {
    const kind = random(100);
    if (kind < 6) return serialize([link(), words(30), `${SEED_PATH}/wp-content/uploads/${letters(8)}.jpg`]);
    if (kind < 12)
      return JSON.stringify({ id: letters(7), settings: { url: link(), text: words(40) } }).replaceAll(
        '/',
        '\\/',
      );
    return kind < 24
      ? serialize([words(5), words(20), letters(6)])
      : kind < 60
        ? words(1 + random(8))
        : String(random(100_000));
  };
  return {
    comments: () => [1 + random(ROWS.posts), words(2), `${letters(6)}@mail.test`, date(), words(35), '1', 0],
    options: (id) => [['siteurl', 'home'][id - 1] ?? `option_${id}`, id < 3 ? SEED_URL : metaValue(), 'yes'],
    postmeta: (id) => [Math.ceil(id / 16.5), `_${vocabulary[2 + random(40)]}_field`, metaValue()],
    posts: (id) => [
      1,
      date(),
      Array.from({ length: 2 + random(12) }, paragraph).join(''),
      words(6),
      '',
      'publish',
      letters(14),
      date(),
      0,
      `${SEED_URL}/?p=${id}`,
      'post',
    ],
  };
}
