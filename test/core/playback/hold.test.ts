import { exec, execFile, spawn, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { anyArgs, intercept } from 'cli-replay';
import { execa } from 'execa';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { scenarioInCode } from '../../parity/scenario.js';
import { holdPauses, next, recordTool, watch } from '../../support/processes.js';
import { readIndex, scratch } from '../../support/scratch.js';

const LARGE = Buffer.alloc(4 * 2 ** 20);

afterEach(() => {
  vi.useRealTimers();
});

async function writeTo(args, input = LARGE) {
  const child = spawn('tool', args);
  const errors = [];
  child.stdin.on('error', ({ code }) => errors.push(code)).end(input);
  return { ...(await watch(child)), errors };
}

describe('a held call is like a real process that', () => {
  const watched = (args) => watch(spawn('tool', args));
  const cases = {
    'prints and exits': [
      ['out:a', 'err:b', 'exit:3'],
      watched,
      (call) => Promise.all([call.stdout('a'), call.stderr('b'), call.exit(3)]),
    ],
    'dies by a signal': [['kill:SEGV'], watched, (call) => call.exit('SIGSEGV')],
    'does not read': [['peek'], writeTo, (call) => call.exit()],
    'reads it all': [
      ['size'],
      writeTo,
      async (call) => {
        await call.stdout(`${Buffer.concat(await call.stdin.toArray()).length}\n`);
        await call.exit();
      },
    ],
    'is not installed': [
      [],
      (args) => watch(spawn('tool', args, { env: { PATH: '/nowhere' } })),
      (call) => call.fail('ENOENT'),
    ],
    'leaves a descendant behind': [
      ['sh:(sleep 0.3; echo late) &', 'exit:2'],
      watched,
      async (call) => {
        await call.exit(2, { leaveOpen: true });
        expect([call.child.exitCode, call.child.stdout.readableEnded]).toEqual([2, false]);
        await call.stdout('late\n');
        await call.end();
      },
    ],
    'outlives a signal': [
      ['ignore:TERM', 'out:up', 'cat'],
      (args) => {
        const child = spawn('tool', args);
        child.stdout.once('data', () => child.kill() && child.stdin.end());
        return watch(child);
      },
      async (call) => {
        await call.stdout('up');
        expect([await call.nextSignal(), call.signals]).toEqual(['SIGTERM', ['SIGTERM']]);
        await call.exit();
      },
    ],
  };
  test.for(Object.keys(cases))('%s', async (name) => {
    const [args, observe, drive] = cases[name];
    const real = await observe(args);
    const held = intercept('tool').hold(anyArgs, { ignoreSignals: ['SIGTERM'] });
    const seen = observe(args);
    await drive(await held);
    expect(await seen).toStrictEqual(real);
  });
});

test.for([
  ['the real clock', () => {}],
  ["vitest's", () => vi.useFakeTimers()],
])('a step settles once the caller has seen it, under %s', async ([, fake]) => {
  const held = intercept('tool').otherwise({}).hold(['clone', anyArgs]);
  fake();
  const child = spawn('tool', ['clone', 'a']);
  const seen = { size: 0, closed: false };
  child.stderr.on('data', (chunk) => Object.assign(seen, { size: seen.size + chunk.length }));
  child.on('close', () => Object.assign(seen, { closed: true })).stdin.write('in');
  const call = await held;
  expect([call.args, call.child === child, String(call.input)]).toEqual([['clone', 'a'], true, 'in']);
  await call.stderr('10%\n');
  expect(seen).toEqual({ size: 4, closed: false });
  await call.stderr(Buffer.alloc(2 ** 20));
  expect(seen.size).toBe(4 + 2 ** 20);
  await call.exit(1);
  expect(seen.closed).toBe(true);
});

test('holds take calls in order, in a shell line too', async () => {
  const tool = intercept('tool');
  const held = [tool.hold(anyArgs), tool.hold(anyArgs)];
  const seen = watch(spawn('tool a && tool b | tr b B', { shell: true }));
  for (const promise of held) {
    const call = await promise;
    await call.stdout(call.args[0]);
    await call.exit();
  }
  expect((await seen).stdout).toBe('aB');
});

test("the caller's timeout follows a fake clock, and a later step says why it cannot be taken", async () => {
  const held = intercept('tool').hold([]);
  vi.useFakeTimers();
  const seen = watch(execFile('tool', { timeout: 60_000 }));
  const call = await held;
  await vi.advanceTimersByTimeAsync(60_000);
  expect((await seen).signal).toBe('SIGTERM');
  await expect(call.exit()).rejects.toThrow(/ended already.*SIGTERM.*ignoreSignals/);
});

test('a mistake gets a clear error', async () => {
  const tool = intercept('tool');
  const [sync, started, never] = ['a', 'b', 'c'].map((word) => tool.hold(word));
  expect(spawnSync('tool', ['a']).error.message).toContain('a sync call');
  await expect(sync).rejects.toThrow('a sync call');
  const child = spawn('tool', ['b']);
  await next(child, 'spawn');
  await expect((await started).fail('ENOENT')).rejects.toThrow('has started');
  expect(() => tool.restore()).toThrow('the held call of `tool b` was never ended');
  await expect(never).rejects.toThrow('hold() waited for `tool c`, and no such call was made');
  expect(await next(child, 'close')).toEqual([null, 'SIGKILL']);
});

describe('an answer in code that does not read', () => {
  const failing = ['peek', 'exit:1'];
  scenarioInCode('and fails', { exitCode: 1, delay: 20 }, failing, writeTo);
  scenarioInCode('what fits the pipe', { exitCode: 1 }, failing, (args) => writeTo(args, 'small'));
  scenarioInCode('and returns', () => ({}), ['peek'], writeTo);
  scenarioInCode(
    'in a sync call',
    () => ({}),
    ['peek'],
    (args) => ({ code: spawnSync('tool', args, { input: LARGE }).error?.code }),
  );
  const closing = ({ stdin }) => stdin.destroy() && { delay: Number.POSITIVE_INFINITY };
  scenarioInCode('and closes stdin', closing, ['sh:exec sleep 30 <&-'], async (args) => {
    const child = spawn('tool', args);
    return [(await next(child.stdin.end(LARGE), 'error'))[0].syscall, child.kill()];
  });
  scenarioInCode('is not an object that succeeds', {}, ['sh:cat >/dev/null'], writeTo);
});

test('the time for which a descendant holds stdout is recorded', async () => {
  const folder = scratch();
  const { env, release } = holdPauses();
  await recordTool(folder, () =>
    watch(spawn('tool', ['sh:(pause; true) &'], { env }).on('exit', () => setTimeout(release, 300))),
  );
  const [{ timeline }] = Object.values(readIndex(folder).commands);
  expect(timeline.slice(-2)).toEqual([{ exit: true }, { pause: expect.toSatisfy((pause) => pause > 200) }]);
});

describe('a promise that a step rejects can be awaited after that step', () => {
  const rejectsOn = (emitterOf, event) => () =>
    new Promise((_, reject) => emitterOf(spawn('tool')).on(event, () => reject(new Error(event))));
  const [exit, itself] = [(call) => call.exit(1), (child) => child];
  test.for([
    ['close', rejectsOn(itself, 'close'), exit],
    ['exit', rejectsOn(itself, 'exit'), exit],
    ['error', rejectsOn(itself, 'error'), (call) => call.fail('ENOENT')],
    ['data', rejectsOn(({ stderr }) => stderr, 'data'), (call) => call.stderr('fatal')],
    ['exec', () => promisify(exec)('tool a'), exit],
    ['a list', () => promisify(exec)('true && tool a'), exit],
    ['execa', async () => await execa('tool'), exit],
  ])('%s', async ([, start, step]) => {
    const unhandled = vi.fn();
    process.on('unhandledRejection', unhandled);
    onTestFinished(() => process.off('unhandledRejection', unhandled));
    const held = intercept('tool').hold(anyArgs);
    const done = start();
    const call = await held;
    await step(call);
    await expect(done).rejects.toThrow();
    call.child.kill();
    expect(unhandled).not.toHaveBeenCalled();
  });
});
