import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Cksum } from '../../src/files/signature.js';

test.each([0, 1, 255, 256, 65_536, 200_001])('the sum of %i bytes is that of cksum', (size) => {
  const bytes = Buffer.from(Array.from({ length: size }, (_, index) => (index * index + 7) % 256));
  const sum = new Cksum();
  for (let start = 0; start < size; start += 1000) sum.update(bytes.subarray(start, start + 1000));
  const [crc, length] = execFileSync('cksum', { input: bytes, encoding: 'utf8' }).trim().split(/\s+/);
  expect(sum.finish()).toBe(`${length} ${crc}`);
});
