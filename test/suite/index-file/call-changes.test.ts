import { expect, test } from 'vitest';
import { describeChanges } from '../../../src/suite/index-file/call-changes.js';

test.for([
  ['abc', 'the file a, the file b, the file c'],
  ['abcd', 'the file a, the file b, the file c, …'],
])('at most three changed inputs are named: %s', ([names, shown]) => {
  const call = { command: 'tool', args: [] };
  const inputs = Object.fromEntries([...names].map((name) => [name, 'hash']));
  expect(describeChanges([call], [{ ...call, inputs }])).toEqual([`given other input (${shown}): tool`]);
});
