import { expect, onTestFinished, test, vi } from 'vitest';
import * as clock from '../../../src/base/platform/clock.js';
import { TimelineBuilder } from '../../../src/record/recording/timeline-builder.js';

const spooled = (text) => ({ offsetOf: (end) => end, content: { tail: Buffer.from(text) } });

/** A number among the happenings is the milliseconds that pass. */
function timelineOf(happenings, { waits = true, isFinished = true } = {}) {
  let now = 0;
  const spy = vi.spyOn(clock, 'realNow').mockImplementation(() => now);
  onTestFinished(() => spy.mockRestore());
  const builder = new TimelineBuilder();
  for (const happening of happenings) {
    if (typeof happening === 'number') now += happening;
    else if (happening === 'goes on') builder.closedEarly.add('stdout');
    else builder.note(typeof happening === 'string' ? { type: happening } : happening);
  }
  return builder.toTimeline({ stdin: spooled('y\n'), stdout: spooled('a\n'), stderr: spooled('b') }, waits, isFinished);
}

const out = { type: 'write', stream: 'stdout', end: 2 };
const err = { type: 'write', stream: 'stderr', end: 1 };
const read = { type: 'read', end: 2 };
const close = { type: 'close', stream: 'stdout' };
const signal = { type: 'signal', step: { signal: 'SIGINT' } };
const broken = { type: 'broken', step: { broken: 'stdout' } };
const files = { type: 'files', step: { files: 1 } };
const [OUT, ERR, READ] = [{ write: 'stdout', lines: 1 }, { write: 'stderr', bytes: 1 }, { read: 'y\n' }];

test.for([
  ['nothing needs no timeline', ['exit'], undefined],
  ['stdout and then stderr need none', [out, 9, err, 'exit'], undefined],
  ['stderr first needs one', [err, out], [ERR, OUT]],
  ['a pause is rounded', [26, out], [{ pause: 30 }, OUT]],
  ['a pause before the exit is kept', [out, 20, 'exit'], [OUT, { pause: 20 }]],
  ["the caller's time is no pause", [50, read, 50, 'eof', 50, signal], [READ, { eof: true }, signal.step]],
  ['changes to files keep their place', [20, files, out], [{ pause: 20 }, files.step, OUT]],
  ['an early close is a step', [close, 50, 'goes on', 'exit'], [{ close: 'stdout' }, { pause: 50 }]],
  ['an exit that is heard of late makes no close early', [close, 500, 'exit'], [{ pause: 500 }]],
  ['a close at the exit passes its pause on', [20, close, 20, 'exit'], [{ pause: 40 }]],
  ['a refusal of input follows the last read', [read, out, 'refused'], [READ, { close: 'stdin' }, OUT]],
  ['a pause goes past an exit that leaves a process', [20, 'left-behind', out], [{ exit: true }, { pause: 20 }, OUT]],
  ['outputs that stay open long end in a pause', ['left-behind', 200, close], [{ exit: true }, { pause: 200 }]],
  ['outputs that stay open briefly do not', ['left-behind', 199, close], [{ exit: true }]],
])('%s', ([, happenings, steps]) => {
  expect(timelineOf(happenings)).toEqual(steps);
});

test('input is left out for a command that does not wait for it', () => {
  expect(timelineOf([err, 50, read, 'eof', out], { waits: false })).toEqual([ERR, OUT]);
});

test.for([
  ['its last signals', [signal, out, signal, broken], [signal.step, OUT]],
  ['signals that are all it has', [signal], undefined],
  ['its last pause', [out, 200, close], undefined],
])('a run that is not finished loses %s', ([, happenings, steps]) => {
  expect(timelineOf(happenings, { isFinished: false })).toEqual(steps);
});
