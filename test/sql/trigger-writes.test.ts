import { expect, test } from 'vitest';
import { listTriggerWrites } from '../../src/sql/trigger-writes.js';

test.each([
  ['UPDATE s SET a = 1, s.b = IF(1, 2, 3) WHERE c = 1', 's(a,b)'],
  ['UPDATE s AS x JOIN t ON 1 SET x.a = 1', 's()'],
  ['INSERT s (a, `b`) VALUES (1, 2) ON DUPLICATE KEY UPDATE a = 1', 's(a,b)'],
  ['BEGIN IF 1 THEN DELETE FROM s; END IF; REPLACE INTO t SET a = 1; END', 's() t(a)'],
  ["SET NEW.a = CASE WHEN 1 THEN REPLACE(NEW.a, 'x', '') END", ''],
  ['INSERT IGNORE INTO other.s VALUES (1)', ''],
])('%s', (body, expected) => {
  const writes = listTriggerWrites(`CREATE TRIGGER g AFTER UPDATE ON p FOR EACH ROW ${body}`);
  expect(writes.map(({ table, columns }) => `${table}(${columns})`).join(' ')).toBe(expected);
});
