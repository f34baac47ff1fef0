import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keepEachOnce } from '../../../src/replay/files/kept-copies.js';
import { scratch, writeFiles } from '../../support/scratch.js';

test('a file that has an equal copy gets no other, whichever files come with it', () => {
  const folder = scratch({ a: 'same', b: 'one' });
  const paths = ['a', 'b'].map((name) => join(folder, name));
  const [first] = keepEachOnce(paths);
  writeFiles(folder, { b: 'two' });
  const [ofSame, ofChanged] = keepEachOnce(paths);
  expect(ofSame).toBe(join(first, folder, 'a'));
  expect(readFileSync(ofChanged, 'utf8')).toBe('two');
  expect(readFileSync(join(first, folder, 'b'), 'utf8')).toBe('one');
  expect(keepEachOnce(paths)).toEqual([ofSame, ofChanged]);
});
