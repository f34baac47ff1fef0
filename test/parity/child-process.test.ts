import { ChildProcess, exec, execFile, spawn } from 'node:child_process';
import { Socket } from 'node:net';
import sinon from 'sinon';
import { describe, expect, test } from 'vitest';
import { holdPauses, next, runScript, sleep, watch } from '../support/processes.js';
import { scenario } from './scenario.js';

const describeStream = (stream) =>
  stream && {
    isSocket: stream instanceof Socket,
    className: stream.constructor.name,
    ...Object.fromEntries(
      [
        'readable',
        'writable',
        'destroyed',
        'pending',
        'readyState',
        'readableFlowing',
        'bytesRead',
        'bytesWritten',
        'isTTY',
      ]
        .concat('readableHighWaterMark', 'writableHighWaterMark', 'allowHalfOpen', 'bufferSize', 'remoteAddress')
        .map((name) => [name, stream[name]]),
    ),
  };

const describeChild = (child) => ({
  isChild: child instanceof ChildProcess,
  keys: Object.keys(child),
  hasPid: Number.isInteger(child.pid) && child.pid > 0,
  ...Object.fromEntries(
    ['spawnfile', 'spawnargs', 'exitCode', 'signalCode', 'killed', 'connected', 'send'].map((name) => [
      name,
      child[name],
    ]),
  ),
  stdio: child.stdio.map(describeStream),
  sameStreams: [child.stdin, child.stdout, child.stderr].every((stream, index) => stream === child.stdio[index]),
});

scenario(
  'fields before and after',
  async () => {
    const child = spawn('tool', ['out:hi', 'err:oh', 'exit:3']);
    const before = describeChild(child);
    const seen = await watch(child);
    return { before, seen, after: describeChild(child) };
  },
  { expected: { seen: { stdout: 'hi', stderr: 'oh', events: [['spawn'], ['exit', 3, null], ['close', 3, null]] } } },
);

scenario('argv0', async () => {
  const child = spawn('tool', ['out:hi'], { argv0: 'other' });
  return [child.spawnargs, await watch(child)];
});

scenario('arguments that are not strings', () => watch(spawn('tool', ['args', 1, true, '\ud800'])));

scenario('nothing happens in the same turn or in a microtask', async () => {
  const events = [];
  const child = spawn('tool', ['out:hi']);
  child.stdout.on('data', () => events.push('data'));
  child.on('spawn', () => events.push('spawn')).on('exit', () => events.push('exit'));
  events.push('returned');
  for (let turn = 0; turn < 20; turn++) await new Promise((resolve) => process.nextTick(resolve));
  events.push('ticks done');
  await next(child, 'close');
  return events.slice(0, 3);
});

scenario('the events of each stream', async () => {
  const child = spawn('tool', ['out:hi']);
  const events = child.stdio.map((stream) => {
    const seen = [];
    for (const name of ['data', 'end', 'finish', 'close', 'error'])
      stream.on(name, (...details) => seen.push([name, ...details]));
    return seen;
  });
  await next(child, 'close');
  await sleep(20);
  return events;
});

scenario('stdin is destroyed at exit, and a later write fails', async () => {
  const child = spawn('tool', ['out:hi']);
  const closed = next(child, 'close');
  await next(child, 'exit');
  const destroyed = child.stdin.destroyed;
  const error = await new Promise((resolve) => child.stdin.write('late', resolve));
  await closed;
  return [destroyed, error.code];
});

scenario('it closes with no reader', () => next(spawn('tool', ['out:unread', 'err:unread']), 'close'));

scenario(
  'a listener added at exit still gets the output',
  async () => {
    const child = spawn('tool', ['out:hi']);
    let text = '';
    child.on('exit', () => child.stdout.on('data', (chunk) => (text += chunk)));
    await next(child, 'close');
    return text;
  },
  { expected: 'hi' },
);

scenario('a listener added after close gets nothing', async () => {
  const child = spawn('tool', ['out:hi']);
  await next(child, 'close');
  const late = [];
  child.stdout.on('data', (chunk) => late.push(chunk));
  child.on('exit', () => late.push('exit'));
  await sleep(20);
  return late;
});

scenario('async iteration', async () => {
  const child = spawn('tool', ['count:30000']);
  const closed = next(child, 'close');
  let size = 0;
  for await (const chunk of child.stdout) size += chunk.length;
  return [size, await closed];
});

scenario('many at once', async () => {
  const children = Array.from({ length: 40 }, (_, index) => spawn('tool', [`out:${index}`, `exit:${index % 3}`]));
  return [new Set(children.map(({ pid }) => pid)).size, await Promise.all(children.map((child) => watch(child)))];
});

scenario('with fake timers on', async () => {
  const clock = sinon.useFakeTimers({ toNotFake: ['nextTick'] });
  try {
    const viaExec = await new Promise((resolve) => exec('tool out:b', (_error, stdout) => resolve(stdout)));
    return [await watch(spawn('tool', ['out:a'])), viaExec, clock.countTimers()];
  } finally {
    clock.restore();
  }
});

scenario('execFile returns the child', async () => {
  const child = execFile('tool', ['out:a']);
  const before = describeChild(child);
  await next(child, 'close');
  return before;
});

scenario('ref and unref return what they do on a real child', async () => {
  const child = spawn('tool', ['out:a']);
  const results = [
    child.unref(),
    child.ref(),
    ...child.stdio.flatMap((pipe) => [pipe.unref() === pipe, pipe.ref() === pipe]),
  ];
  return [results, await watch(child), child.unref(), child.ref()];
});

describe('what keeps the parent alive', () => {
  const cases = {
    'a child': ['', 'pipe', true],
    "an unref'd child with no pipes": ['child.unref()', 'ignore', false],
    "an unref'd child with unref'd pipes": [
      'child.unref(); for (const pipe of child.stdio) pipe.unref()',
      'pipe',
      false,
    ],
    "an unref'd child's pipes": ['child.unref()', 'pipe', true],
    "a child that is ref'd again": ['child.unref(); setTimeout(() => child.ref(), 10)', 'ignore', true],
  };
  test.for(Object.entries(cases))('%s', async ([, [action, stdio, waits]]) => {
    const body = `
      const child = cp.spawn('tool', ['sleep:0.5'], { stdio: '${stdio}' });
      (child.stdout?.resume() ?? child).on('close', () => console.log('waited'));
      ${action}`;
    const [real, replayed] = await Promise.all([
      // A child that is not waited for must outlast its parent, however slow that is to exit.
      runScript(body, waits ? {} : { env: holdPauses().env }),
      runScript(`replay.intercept('tool').on(() => true, { delay: ${waits ? 500 : 60_000} });${body}`),
    ]);
    expect(real.stdout).toBe(waits ? 'waited\n' : '');
    expect(replayed).toEqual(real);
  });

  test("an unref'd child still reports its exit while something else holds the loop", async () => {
    const { stdout } = await runScript(`
      replay.intercept('tool').on([], {});
      const hold = setTimeout(() => console.log('never heard'), 20000);
      cp.spawn('tool', { stdio: 'ignore' }).on('exit', () => { console.log('exit'); clearTimeout(hold); }).unref();`);
    expect(stdout).toBe('exit\n');
  });
});
