import { expect, test } from 'vitest';
import { Fields } from '../../../src/replay/directory/fields.js';
import { parseTimeline } from '../../../src/replay/directory/timeline.js';

const parse = (timeline) => parseTimeline(new Fields({ timeline }, 'index.json', ''));

test('an entry may have no timeline', () => {
  expect(parse(undefined)).toBeUndefined();
});

test.for([
  [
    { write: 'fd3', lines: 1, bytes: '2' },
    { write: 'fd3', lines: 1, bytes: 2 },
  ],
  [{ pause: '10', read: null }, { pause: 10 }],
  [{ read: '3' }],
  [{ read: 3 }],
  [{ eof: true }],
  [{ signal: 'SIGTERM' }],
  [{ broken: 'stdout' }],
  [{ close: 'stdin' }],
  [{ close: 'stderr' }],
  [{ exit: true }],
  [{ files: 2 }],
])('reads the step %j', ([step, expected = step]) => {
  expect(parse([step])).toEqual([expected]);
});

test.for([
  [{}, 'exactly one of "write", "pause", "read", "eof", "signal", "broken", "close", "exit", "files"'],
  [{ pause: 1, exit: true }, 'a step needs exactly one of'],
  [{ wirte: 'stdout' }, 'did you mean "write"?'],
  [{ write: 'stdin', lines: -1 }, '"write" must be "stdout" or "stderr", or a descriptor such as "fd3"'],
  [{ write: 'stdout', lines: -1 }, '"lines" must be a whole number'],
  [{ broken: 'stdin' }, '"broken" must be "stdout" or "stderr"'],
  [{ close: 'fd2' }, '"close" must be "stdout" or "stderr"'],
  [{ pause: -1 }, '"pause" must be a whole number'],
  [{ files: 'all' }, '"files" must be a whole number'],
  [{ read: true }, '"read" must be a whole number'],
  [{ signal: 'TERM' }, '"signal" must be a name such as "SIGTERM"'],
  [{ eof: false }, '"eof" must be true'],
  [{ exit: 'true' }, '"exit" must be true'],
])('refuses the step %j', ([step, message]) => {
  expect(() => parse([step])).toThrow(message);
});

test.for([{ read: 'a' }, { eof: true }, { eof: false }])('refuses %j after the end of input', (step) => {
  expect(() => parse([{ eof: true }, { exit: true }, step])).toThrow('nothing can be read after "eof"');
});

test('every other step may follow the end of input', () => {
  const steps = [{ eof: true }, { write: 'stdout' }, { pause: 1 }, { close: 'stdin' }, { files: 1 }, { exit: true }];
  expect(parse(steps)).toEqual(steps);
});
