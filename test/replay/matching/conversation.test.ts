// The rules by which a call's stdin chooses its answer. No real tool and no patch take part.
import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { CallHandler } from '../../../src/core/interceptor/call-handler.js';
import { runToEnd, VirtualProcess } from '../../../src/core/playback/virtual-process.js';
import { BlockingLoop } from '../../../src/core/streams/blocking-loop.js';
import { bufferSource, nullSink } from '../../../src/core/streams/ends.js';
import { DirectoryAnswers } from '../../../src/replay/directory-answers.js';
import { StateTracker } from '../../../src/replay/matching/state-tracker.js';
import { readReplaySettings } from '../../../src/replay/settings.js';
import { directory } from '../../support/scratch.js';

const md5 = (text) => createHash('md5').update(text).digest('hex');
const written = (text) => bufferSource(Buffer.from(text));
/** A stdin on which nothing ever comes. `looks` counts the tries to read it. */
const silent = (traits) => ({
  looks: 0,
  take() {
    this.looks++;
    return 'wait';
  },
  whenReadable() {},
  close() {},
  ...traits,
});

/** Returns the function that makes one call of `tool a`, and gives its output, or the first line of its error. */
function callerOf(plain, withInput, options = {}) {
  const tables = Object.entries(withInput).map(([input, entry]) => [md5(input), { a: entry }]);
  const folder = directory(plain ? { a: plain } : {}, { withInput: Object.fromEntries(tables) });
  const settings = readReplaySettings(options, true);
  const source = new DirectoryAnswers('tool', settings, new StateTracker(folder, settings));
  const handler = new CallHandler({ command: 'tool', settings, source });
  return (stdin) => {
    let output = '';
    const write = (chunk) => {
      output += chunk;
      return 'ready';
    };
    const loop = new BlockingLoop();
    const run = new VirtualProcess(
      loop,
      { stdin, stdout: { ...nullSink, write }, stderr: nullSink, extra: [] },
      () => {},
    );
    const { error } = runToEnd(loop, run, () => handler.answer(run, { file: 'tool', args: ['a'], cwd: '/', env: [] }));
    return error ? error.message.split('\n')[0] : output;
  };
}

const MISS = 'cli-replay: no answer for: tool a';
const WAITS = expect.stringContaining('waits forever');
const session = (reply) => ({ out: `? got ${reply}`, timeline: [{ write: 'stdout', bytes: 2 }, { read: reply }] });

describe('input that ends', () => {
  test.for([
    ['picks the entry that was recorded with it', 'one', 'for one'],
    ['picks the entry without input if it is empty', '', 'for none'],
    ['misses if no entry has it', 'three', MISS],
  ])('%s', ([, input, right]) => {
    const call = callerOf({ out: 'for none' }, { one: { out: 'for one' }, two: { out: 'for two' } });
    expect(call(written(input))).toBe(right);
  });

  test('is ignored by an entry that only waits for its end', () => {
    expect(callerOf({ out: 'done', timeline: [{ eof: true }] }, {})(written('anything'))).toBe('done');
  });

  test('picks among sessions by the reply', () => {
    const call = callerOf(undefined, { 'yes\n': session('yes\n'), 'no\n': session('no\n') });
    expect(call(written('no\n'))).toBe('? got no\n');
  });
});

describe('an open stdin that stays silent', () => {
  const open = () => silent({ feed: 'open' });

  test('counts as empty where the recording has no order', () => {
    expect(callerOf({ out: 'for none' }, { one: {} })(open())).toBe('for none');
  });

  test('counts as empty where the call in this place had no input', () => {
    expect(callerOf({ out: 'for none', order: [0] }, { one: { order: [1] } })(open())).toBe('for none');
  });

  test('is waited for where the call in this place had input', () => {
    expect(callerOf({ out: 'for none', order: [1] }, { one: { order: [0] } })(open())).toEqual(WAITS);
  });

  test('is waited for where every entry has input', () => {
    expect(callerOf(undefined, { one: {} })(open())).toEqual(WAITS);
  });

  test('is waited for where a session prompts, and no order says otherwise', () => {
    expect(callerOf({ out: 'for none' }, { 'yes\n': session('yes\n') })(open())).toEqual(WAITS);
  });

  test('gets the error of a normalize() that needs input', () => {
    const normalize = ({ input }) => ({ input: input.toString() });
    expect(callerOf(undefined, { one: {} }, { normalize })(open())).toMatch(/undefined.*toString/);
  });
});

test('a shared stdin is not looked at where the call in this place read nothing', () => {
  const stdin = silent({ feed: 'stream', shared: true });
  expect(callerOf({ out: 'for none', order: [0] }, { one: { order: [1] } })(stdin)).toBe('for none');
  expect(stdin.looks).toBe(0);
});
