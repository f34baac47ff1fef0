import { expect, test } from 'vitest';
import { endOfTurn } from '../../../src/suite/update/lenient-replay.js';

const LONG = 'x'.repeat(5000);

test.for([
  ['has as many lines as it had', 'a\nb\n', '1\n22\n3\n', 5],
  ['waits for a line that is still to come', 'a\nb\n', '1\n2', 'more'],
  ['without a last line break is all that has come', 'a', '123', 3],
  ['without a last line break ends where it did, if it is unchanged', 'ab', 'abcd', 2],
  ['waits for what follows its last line break', 'a\nb', '1\n', 'more'],
  ['waits for the rest of a long write that comes in pieces', `${LONG}y`, LONG, 'more'],
  ['does not wait for the rest of a short write', 'abc', 'ab', 2],
])('a turn %s', ([, stored, today, end]) => {
  expect(endOfTurn(Buffer.from(stored), Buffer.from(today), 0)).toBe(end);
});
