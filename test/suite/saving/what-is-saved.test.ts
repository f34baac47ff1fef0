import { expect, test } from 'vitest';
import { savesSetup, savesTest } from '../../../src/suite/saving/what-is-saved.js';

const ran = (verdict, hasPassedBefore = false) => ({ verdict, hasPassedBefore });

test.for([
  [ran('passed', true), true],
  [ran('failed'), false],
  [ran('skipped'), true],
  [ran('skipped', true), false],
])('a test that is %j is saved: %s', ([run, isSaved]) => expect(savesTest(run)).toBe(isSaved));

const [passed, failed] = [ran('passed', true), ran('failed', true)];
test.for([
  ['all its tests pass', { served: [passed] }, true],
  ['one test fails', { served: [passed, failed] }, false],
  ['one test fails, and its calls are new', { served: [passed, failed], effect: 'new calls' }, false],
  ['a hook fails', { served: [passed], hasFailed: true }, false],
  ['one test fails, and another needs a first recording', { served: [passed, failed], effect: 'nothing lost' }, true],
  ['its only test fails, and it has no recording', { served: [failed], effect: 'nothing lost' }, false],
  ['a test skips itself that has always done so', { served: [passed, ran('skipped')] }, true],
  ['a test skips itself that has passed before', { served: [passed, ran('skipped', true)] }, false],
  ['such a test skips itself, and its calls are new', { served: [ran('skipped', true)], effect: 'new calls' }, true],
  ['none of its tests runs, and they have passed before', { served: [] }, false],
  ['none of its tests runs, as before', { served: [], hasPassedBefore: false }, true],
  ['there are no tests to serve', { served: undefined }, true],
])('whether a set-up is saved when %s', ([, run, isSaved]) =>
  expect(savesSetup({ hasFailed: false, hasPassedBefore: true, effect: 'other answers', ...run })).toBe(isSaved),
);
