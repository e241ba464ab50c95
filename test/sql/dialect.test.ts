import { expect, test } from 'vitest';
import { DialectAdapter } from '../../src/sql/dialect.js';
import { tokenize } from '../../src/sql/tokens.js';
import { applyEdits } from '../../src/support/edits.js';

const COMMON = ['utf8mb4_bin', 'utf8mb4_general_ci', 'utf8mb4_unicode_520_ci', 'latin1_swedish_ci'];
const MYSQL_57 = { isMariaDb: false, collations: new Set([...COMMON, 'utf8_general_ci', 'utf8_unicode_ci']) };
const MARIADB = {
  isMariaDb: true,
  collations: new Set([...COMMON, 'utf8mb3_general_ci', 'utf8mb4_uca1400_ai_ci']),
};

const createAdapter = (dialect, fallbacks) =>
  new DialectAdapter(dialect, { collations: {}, charsets: {}, ...fallbacks });
const adapt = (sql, dialect, fallbacks) =>
  applyEdits(sql, createAdapter(dialect, fallbacks).findEdits(tokenize(sql)));

test.each([
  [MARIADB, 'CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci', 'CHARSET=utf8mb4 COLLATE=utf8mb4_unicode_520_ci'],
  [
    MARIADB,
    'a text CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_as_cs',
    'a text CHARACTER SET utf8mb4 COLLATE utf8mb4_bin',
  ],
  [MARIADB, 'ENGINE=Aria PAGE_CHECKSUM=1 CHARSET=utf8 COLLATE=utf8_general_ci'],
  [
    MARIADB,
    "a text COLLATE utf8mb4_uca1400_ai_ci DEFAULT 'COLLATE utf8mb4_0900_ai_ci', `collate` int, charset text",
  ],
  [MARIADB, 'CREATE /*!50017 DEFINER=`a``b`@`%`*/ /*!50003 TRIGGER', 'CREATE /*!50017 */ /*!50003 TRIGGER'],
  [MYSQL_57, 'CHARSET=utf8mb3 COLLATE=utf8mb3_uca1400_ai_ci', 'CHARSET=utf8 COLLATE=utf8_unicode_ci'],
  [MYSQL_57, "AS (_utf8mb3'a') CHARSET=utf8mb3", "AS (_utf8'a') CHARSET=utf8"],
  [
    MYSQL_57,
    'ENGINE=Aria PAGE_CHECKSUM=1 TRANSACTIONAL=1 ROW_FORMAT=PAGE `PAGE_COMPRESSED`=ON',
    'ENGINE=InnoDB    ',
  ],
  [MYSQL_57, 'ENGINE=MyISAM ROW_FORMAT=DYNAMIC'],
])('%#', (dialect, before, after = before) => expect(adapt(before, dialect)).toBe(after));

test("the movefile's fallbacks stand in for what is lacking, and for nothing else", () => {
  const fallbacks = {
    collations: { utf8mb3_uca1400_ai_ci: 'utf8mb4_general_ci', utf8mb4_bin: 'utf8mb4_general_ci' },
    charsets: { gb18030: 'utf8mb4' },
  };
  expect(adapt('CHARSET=utf8mb3 COLLATE=utf8mb3_uca1400_ai_ci', MARIADB, fallbacks)).toBe(
    'CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci',
  );
  expect(adapt('CHARSET=gb18030 COLLATE=gb18030_bin', MARIADB, fallbacks)).toBe(
    'CHARSET=utf8mb4 COLLATE=utf8mb4_bin',
  );
  expect(adapt('COLLATE=utf8mb4_bin', MARIADB, fallbacks)).toBe('COLLATE=utf8mb4_bin');
  expect(() => adapt('CHARSET=gb18030', MARIADB)).toThrow('has no charset gb18030');
});

test('MySQL is not given the modes that it dropped', () => {
  expect(createAdapter(MYSQL_57).adaptSqlMode('STRICT_TRANS_TABLES,NO_AUTO_CREATE_USER')).toBe(
    'STRICT_TRANS_TABLES',
  );
});
