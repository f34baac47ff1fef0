import { expect, test } from 'vitest';
import { hasGoneMissing } from '../../../src/replay/values/learned-kinds.js';

test.for([
  ['$WORD', 'undefined', true],
  ['$NAME', 'undefined', true],
  ['$BASE64', 'undefined', true],
  ['$TEXT', 'undefined', false],
  ['$WORD', 'null', false],
  ['$NAME', 'undefined-1', false],
])('a %s that is %s has gone missing: %s', ([name, value, expected]) => {
  expect(hasGoneMissing(name, value)).toBe(expected);
});
