import { fork, spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { anyArgs, intercept, interceptorOf } from 'cli-replay';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { asModuleCall } from '../../../src/core/routing/forked-module.js';
import { next, notices, runScript, watch } from '../../support/processes.js';
import { directory, readIndex, root, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const start = (module, args = [], options = {}) => fork(module, args, { execArgv: [], silent: true, ...options });
const IPC = { stdio: ['pipe', 'pipe', 'pipe', 'ipc'] };

test.for([
  [['w.js', '--a'], {}, ['w.js', '--a']],
  [['--require', 'x', '--no-warnings', '--import=y', '--cpu-prof-dir', 'z', 'w.js', 'a'], {}, ['w.js', 'a']],
  [['--unknown', 'value', 'w.js'], { flagCount: 2 }, ['w.js']],
  [['--report-signal', 'SIGUSR2', '--no-warnings', 'w.js', 'b.js'], {}, ['w.js', 'b.js']],
  [['--no-warnings', 'w', 'a'], {}, ['w', 'a']],
  [['-e', 'code', 'w.js'], {}, undefined],
  [['--version'], {}, undefined],
  [['w.js'], { file: 'python' }, undefined],
])('the module of node %j %j', ([args, fields, expected]) => {
  const call = asModuleCall({ file: 'node', args, cwd: '/', env: [], ...fields }, 'spawn');
  expect(call && [call.file, ...call.args]).toEqual(expected);
});

test.for([
  ['worker.js', './lib/worker.js'],
  ['worker.js', './lib/worker'],
  ['./lib/worker.js', join(process.cwd(), 'lib/worker.js')],
  [join(process.cwd(), 'worker.js'), 'worker'],
  ['./lib/worker', pathToFileURL('lib/worker.js')],
])('%s answers a fork of %s, with the arguments that follow it', async ([command, module]) => {
  const worker = intercept(command, { fork: true }).on(['--once'], { exitCode: 7 });
  expect((await watch(start(module, ['--once'], { execArgv: ['--title', 'x'] }))).code).toBe(7);
  expect(worker.calls).toMatchObject([{ args: ['--once'] }]);
});

test('the flags that execa hands on from this process are not taken for the module', () => {
  const { execArgv } = process;
  onTestFinished(() => void Object.assign(process, { execArgv }));
  process.execArgv = ['--inspect', '--test-name-pattern', 'a/b.js'];
  const args = ['--test-name-pattern', 'a/b.js', 'w.js'];
  expect(asModuleCall({ file: 'node', args, cwd: '/', env: [] }, 'spawn').file).toBe('w.js');
});

test('a module of that name in another folder runs for real', async () => {
  const worker = intercept('./lib/worker.js', { fork: true }).otherwise({});
  const other = join(scratch({ 'worker.js': 'process.exitCode = 3' }), 'worker.js');
  expect([(await watch(start(other))).code, worker.calls]).toEqual([3, []]);
});

test.for([
  ['a command', () => intercept('tool', { fork: true }), () => spawn('tool', IPC)],
  ["a command under '*'", () => intercept('*'), () => spawn('tool', IPC)],
  ["a line under '*'", () => intercept('*'), () => spawn('tool a', { ...IPC, shell: true })],
  ["a fork under '*'", () => intercept('*'), () => start('worker.js')],
  ["a fork under '*' with passthrough", () => intercept('*', { onMiss: 'passthrough' }), () => start('worker.js')],
  ['a fork under node', () => intercept('node', { fork: true }), () => start('worker.js')],
])('answers %s', async ([, open, call]) => {
  open().on(anyArgs, { messages: ['a'] });
  expect((await next(call(), 'message'))[0]).toBe('a');
});

test("the patterns of '*' start with the module", async () => {
  const all = intercept('*').on(['worker.js', 'a'], { exitCode: 4 });
  expect((await watch(start('/app/worker.js', ['a']))).code).toBe(4);
  expect(all.calls[0].command).toBe('/app/worker.js');
});

test('a miss fails the fork, and the module does not run', async () => {
  const cwd = scratch({ 'worker.cjs': "require('fs').writeFileSync('ran', '')" });
  const worker = intercept('worker.cjs', { fork: true });
  expect((await watch(start('worker.cjs', [], { cwd }))).error.code).toBe('ERR_CLI_REPLAY_MISS');
  expect(() => worker.verify()).toThrow('no answer for: worker.cjs');
  expect(existsSync(join(cwd, 'ran'))).toBe(false);
});

test('without the option the module runs, and a strict interceptor says so', async () => {
  const told = notices();
  const module = join(scratch({ 'real.cjs': 'process.exitCode = 3' }), 'real.cjs');
  intercept('real.cjs').otherwise({});
  expect([(await watch(start(module))).code, told()]).toEqual([3, []]);
  intercept('real.cjs', { strict: true }).otherwise({});
  expect((await watch(start(module))).code).toBe(3);
  expect(told()).toEqual([expect.stringMatching(/real\.cjs was forked, and runs for real.*fork: true/)]);
});

describe('a held fork', () => {
  const hold = async () => {
    const worker = intercept('worker.js', { fork: true });
    const held = worker.hold(anyArgs);
    const child = start('worker.js');
    return { worker, child, job: await held };
  };

  test('sends and receives step by step', async () => {
    const { worker, child, job } = await hold();
    const heard = vi.fn();
    child.on('message', heard).on('disconnect', heard);
    const job1 = { id: 1 };
    child.send(job1);
    job1.id = 2;
    expect(worker.calls[0].messages).toEqual([{ id: 1 }]);
    expect(Object.keys(worker.calls[0])).not.toContain('messages');
    await job.send({ ready: true });
    expect(heard.mock.calls).toEqual([[{ ready: true }, undefined]]);
    const both = Promise.all([job.nextMessage(), job.nextMessage()]);
    child.send('second');
    expect(await both).toEqual([{ id: 1 }, 'second']);
    await job.disconnect();
    expect([heard.mock.calls.length, child.connected, child.exitCode]).toEqual([2, false, null]);
    await expect(job.send('late')).rejects.toThrow('the channel has closed');
    await job.exit(2);
    expect(child.exitCode).toBe(2);
  });

  test.for(['kill', 'disconnect'])('does not wait for ever for a message after %s', async (method) => {
    const { child, job } = await hold();
    const message = job.nextMessage();
    await next(child, 'disconnect', child[method]());
    await next(spawn('true'), 'close');
    await expect(message).rejects.toThrow('the caller sent no further message');
    if (method === 'disconnect') await job.exit();
  });

  // In a process of its own: vitest swaps nextTick for a moment at any time, and may then put a fake one back for good.
  test('works under fake timers, with nextTick among them', async () => {
    const { stdout } = await runScript(`(async () => {
      const sinon = require(${JSON.stringify(join(root, 'node_modules/sinon'))});
      const clock = sinon.useFakeTimers({ toFake: ['nextTick', 'setTimeout', 'clearTimeout', 'setImmediate'] });
      const held = replay.intercept('worker.js', { fork: true }).hold([]);
      const child = cp.fork('worker.js');
      child.on('message', (message) => child.send(message + 1));
      const job = await held;
      await job.send(1);
      const reply = await job.nextMessage();
      await job.exit(3);
      clock.restore();
      console.log(JSON.stringify([reply, child.exitCode]));
    })()`);
    expect(stdout).toBe('[2,3]\n');
  });

  test('refuses a handle in both directions, and leaves the server with its owner', async () => {
    const { worker, child, job } = await hold();
    const server = createServer().listen(join(scratch(), 'socket'));
    onTestFinished(() => server.close());
    expect(() => child.send('take it', server)).toThrow('cannot receive');
    await expect(job.send('take it', server)).rejects.toThrow('no handle');
    expect(() => worker.verify()).toThrow('cannot receive');
    expect(server.listening).toBe(true);
    await job.exit();
  });
});

test('a handle from a real child that passes through is refused', async () => {
  const source = "const server = require('net').createServer().listen(0, '127.0.0.1', () => process.send('a', server))";
  intercept('w.cjs', { fork: true, onMiss: 'passthrough' });
  const { error } = await watch(start('w.cjs', [], { cwd: scratch({ 'w.cjs': source }) }));
  expect(error.message).toContain('sent a socket or a server');
});

test('messages for a call without a channel fail it', () => {
  intercept('tool', { fork: true }).otherwise({ messages: ['a'] });
  expect(spawnSync('tool').error.message).toContain('this call has none');
  expect(() => intercept('tool').otherwise({ messages: 'a' })).toThrow('a list of messages');
});

describe('a directory', () => {
  test('answers a fork with output and a status', async () => {
    intercept('worker.js', directory({ a: { out: 'done', exit_status: 5 } }), { fork: true });
    expect(await watch(start('worker.js', ['a']))).toMatchObject({ stdout: 'done', code: 5 });
  });

  test('records a fork that sends nothing', async () => {
    const [folder, cwd] = [scratch(), scratch({ 'w.cjs': 'console.log(process.connected); process.exitCode = 2' })];
    const recording = intercept('w.cjs', folder, { fork: true, mode: 'record' });
    const real = await watch(start('w.cjs', ['a'], { cwd }));
    recording.restore();
    intercept('w.cjs', folder, { fork: true });
    expect(real).toMatchObject({ stdout: 'true\n', code: 2 });
    expect(await watch(start('w.cjs', ['a'], { cwd: scratch() }))).toEqual(real);
  });

  test.for([
    ["the child's message", "process.send('a')", () => {}],
    ["the caller's message", "process.on('message', () => {})", (child) => child.send('a')],
    ["the caller's disconnect", "process.on('message', () => {})", (child) => child.disconnect()],
  ])('refuses to record %s', async ([, source, act]) => {
    const [folder, cwd] = [scratch(), scratch({ 'w.cjs': source })];
    const worker = intercept('w.cjs', folder, { fork: true, mode: 'record' });
    const child = start('w.cjs', [], { cwd });
    act(child);
    expect((await next(child, 'error'))[0].message).toContain('cannot be recorded');
    expect(() => worker.verify()).toThrow('cannot be recorded');
    worker.restore();
    expect(readIndex(folder).commands).toEqual({});
  });
});

test('a suite takes the option too', async () => {
  const tests = {
    async forks() {
      interceptorOf('worker.js').on([], { messages: ['a'] });
      const child = start('worker.js');
      return (await Promise.all([next(child, 'message'), next(child, 'close')]))[0][0];
    },
  };
  expect(await project().strict(tests, { commands: ['worker.js'], fork: true })).toMatchObject({
    values: { forks: 'a' },
  });
});
