import childProcess, { exec, execFileSync, execSync, fork, spawn, spawnSync } from 'node:child_process';
import { createReadStream, readdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect, promisify } from 'node:util';
import { intercept, restoreAll } from 'cli-replay';
import sinon from 'sinon';
import { describe, expect, onTestFinished, test } from 'vitest';
import { countRealRuns, next, runScript, thrownBy, watch } from '../../support/processes.js';
import { directory, md5sumFixture, scratch } from '../../support/scratch.js';

const takenEarly = promisify(exec);
const run = (...words) => execFileSync(words[0], words.slice(1), { encoding: 'utf8' });
const says = (text, command = 'tool') => intercept(command).on(() => true, { stdout: text });

test('references taken before set-up are caught, and the command need not exist', async () => {
  const { PATH } = process.env;
  intercept('no-such-tool', md5sumFixture);
  expect((await takenEarly('no-such-tool --binary big-file.bin')).stdout).toBe(
    'f4c014ae60f420d90c2b52f4969f8d99 *big-file.bin\n',
  );
  expect(childProcess.spawnSync('no-such-tool', ['--text', 'missing-file.txt']).status).toBe(1);
  expect(process.env.PATH).toBe(PATH);
});

test('several commands at once; others and fork pass through', async () => {
  says('one', 'first');
  says('two', 'second');
  says('not for fork', 'node');
  expect([run('first'), run('second'), run('tool', 'out:real')]).toEqual(['one', 'two', 'real']);
  const child = fork(join(scratch({ 'child.cjs': "process.send('forked')" }), 'child.cjs'), { execArgv: [] });
  expect((await next(child, 'message'))[0]).toBe('forked');
});

test("an 'ipc' channel to a registered command is refused", async () => {
  const realRuns = countRealRuns();
  says('x');
  const { error } = await watch(spawn('tool', { stdio: ['pipe', 'pipe', 'pipe', 'ipc'] }));
  expect([error.code, realRuns()]).toEqual(['ERR_CLI_REPLAY_UNSUPPORTED', 0]);
});

test('a relative path also matches a call that spells it alike in another folder', () => {
  const cwd = scratch();
  says('answered', './gradlew');
  expect(execSync('./gradlew build', { cwd, encoding: 'utf8' })).toBe('answered');
  expect(spawnSync('./gradlew', { cwd, encoding: 'utf8' }).stdout).toBe('answered');
  expect(spawnSync('./other/gradlew', { cwd }).error.code).toBe('ENOENT');
});

test('a name matches any path that ends in it, and a path only itself', () => {
  const folder = scratch();
  says('by path', join(folder, 'tool'));
  expect([run(join(folder, 'tool')), run('tool', 'out:real')]).toEqual(['by path', 'real']);
  expect(execSync('./tool', { cwd: folder, encoding: 'utf8' })).toBe('by path');
  expect(execSync('tool out:real; ./tool', { cwd: folder, encoding: 'utf8' })).toBe('realby path');
  says('by name');
  expect(run('/any/where/tool')).toBe('by name');
  expect(spawnSync('/any/where/my-tool').error.code).toBe('ENOENT');
});

test.for([
  [0, 1, 2],
  [2, 1, 0],
  [1, 2, 0],
])('stacked interceptors, restored in the order %i %i %i', (order) => {
  const stack = ['0', '1', '2'].map((text) => says(text));
  for (const [step, index] of order.entries()) {
    expect(run('tool')).toBe(String(Math.max(...order.slice(step))));
    stack[index].restore();
    stack[index].restore();
  }
  expect(run('tool', 'out:real')).toBe('real');
});

test('`using` restores', () => {
  {
    using _tool = says('replayed');
    expect(run('tool')).toBe('replayed');
  }
  expect(run('tool', 'out:real')).toBe('real');
});

test('calls in flight finish after restore, and can still be killed', async () => {
  const tool = intercept('tool', directory({ a: { out: 'done' } })).on(['wait'], { delay: Number.POSITIVE_INFINITY });
  const children = [spawn('tool', ['a']), spawn('tool', ['wait']), spawn('tool a | cat', { shell: true })];
  tool.restore();
  process.kill(children[1].pid);
  expect(await Promise.all(children.map((child) => watch(child)))).toMatchObject([
    { stdout: 'done' },
    { signal: 'SIGTERM' },
    { stdout: 'done' },
  ]);
});

test('the last restore leaves Node exactly as found, with no descriptor, timer or listener', async () => {
  const { stdout, stderr } = await runScript(
    `
    const assert = require('node:assert'), fs = require('node:fs'), { promisify } = require('node:util');
    const objects = [cp, cp.ChildProcess.prototype, process, process.binding('spawn_sync'), fs];
    const ids = new Map(), idOf = (value) => ids.get(value) ?? ids.set(value, ids.size).get(value);
    const look = () => ({
      properties: objects.flatMap((object) => Reflect.ownKeys(object).map((key) => {
        const { value, get, ...flags } = Object.getOwnPropertyDescriptor(object, key);
        return [key, idOf(value ?? get), flags];
      })),
      listeners: process.eventNames().map((name) => [name, process.listenerCount(name)]),
      resources: process.getActiveResourcesInfo(),
      descriptors: fs.existsSync('/proc/self/fd') && fs.readdirSync('/proc/self/fd').length,
    });
    const settle = () => new Promise((resolve) => setTimeout(resolve, 300));
    (async () => {
      // Node opens some descriptors of its own with the first child, and wraps chdir when it first loads workers.
      await promisify(cp.exec)('true');
      require('node:worker_threads');
      process.stderr.write('');
      await settle();
      const before = look();
      for (const mode of ['record', 'replay']) {
        const tool = replay.intercept('tool', ${JSON.stringify(scratch())}, { mode, timing: 1 });
        replay.blockRealCommands({ allow: ['cat'] });
        cp.execSync('tool count:100000 | cat');
        await promisify(cp.exec)('tool out:a | cat');
        await promisify(cp.execFile)('tool', ['count:100000']);
        tool.verify();
        replay.restoreAll();
      }
      // The helper thread closes its descriptors in its own time.
      const deadline = Date.now() + 60_000;
      do await settle();
      while (look().descriptors > before.descriptors && Date.now() < deadline);
      assert.deepStrictEqual(look(), before);
      console.log('as found');
    })();`,
    { flags: ['--no-deprecation'] },
  );
  expect({ stdout, stderr }).toEqual({ stdout: 'as found\n', stderr: '' });
});

test('the source is resolved at intercept, as a path or a URL', () => {
  const folder = directory({ '': { out: 'found' } });
  const start = process.cwd();
  onTestFinished(() => process.chdir(start));
  for (const source of [
    relative(start, folder),
    pathToFileURL(folder),
    pathToFileURL(join(folder, 'response-directory.json')).href,
  ]) {
    process.chdir(start);
    intercept('tool', source);
    process.chdir(scratch());
    expect(run('tool')).toBe('found');
    restoreAll();
  }
});

test('each intercept sees edits on disk, even of the same size in the same instant', () => {
  const folder = directory({ '': { out: 'old' } });
  for (const status of [1, 2, 3]) {
    const index = {
      meta: { response_dir: 'responses' },
      commands: { '': { exit_status: status, stdout: 'output', name: 'entry-1' } },
    };
    writeFileSync(join(folder, 'response-directory.json'), JSON.stringify(index));
    writeFileSync(join(folder, 'responses/entry-1/output'), `is ${status}`);
    intercept('tool', folder);
    expect(spawnSync('tool', { encoding: 'utf8' })).toMatchObject({ status, stdout: `is ${status}` });
  }
});

test('replay leaves the directory untouched', () => {
  const folder = directory({ '': {} });
  const before = readdirSync(folder, { recursive: true });
  intercept('tool', folder);
  run('tool');
  restoreAll();
  expect(readdirSync(folder, { recursive: true })).toEqual(before);
});

describe('calls', () => {
  test('hold the arguments, input, cwd, env, signals and whether they matched', async () => {
    const cwd = scratch();
    const tool = intercept('tool', directory({ a: {} })).on(['wait'], {
      delay: Number.POSITIVE_INFINITY,
      ignoreSignals: ['SIGINT'],
    });
    spawnSync('tool', ['a'], { cwd, env: { A: 'x=y' }, input: 'ignored' });
    spawnSync('tool', ['b'], { cwd, env: {} });
    const child = spawn('tool', ['wait'], { cwd, env: {} });
    child.kill('SIGINT');
    child.kill();
    await next(child, 'close');
    expect(tool.calls).toStrictEqual([
      { args: ['a'], input: Buffer.from('ignored'), cwd, env: { A: 'x=y' }, signals: [], matched: true },
      { args: ['b'], input: undefined, cwd, env: {}, signals: [], matched: false },
      { args: ['wait'], input: undefined, cwd, env: {}, signals: ['SIGINT', 'SIGTERM'], matched: true },
    ]);
    expect(inspect(tool.calls[0])).toContain("env: { A: 'x=y' }");
  });

  test('log ignored input, from writes, a pipe, a file and a pipeline', async () => {
    const cwd = scratch({ in: 'file' });
    const tool = intercept('tool', directory({ '': {} }));
    await next(spawn('tool').stdin.end('written'), 'close');
    const piped = spawn('tool');
    createReadStream(join(cwd, 'in')).pipe(piped.stdin);
    await next(piped, 'close');
    execSync('tool <in', { cwd });
    execSync('echo line | tool');
    expect(tool.calls.map(({ input }) => String(input))).toEqual(['written', 'file', 'file', 'line\n']);
  });

  test('refuse to give input past the limit, and the call still works', () => {
    const tool = says('fine');
    expect(execFileSync('tool', { input: Buffer.alloc(64 * 2 ** 20 + 1) }).toString()).toBe('fine');
    expect(thrownBy(() => tool.calls[0].input)).toMatchObject({
      code: 'ERR_CLI_REPLAY_LIMIT',
      message: expect.stringContaining('64 MiB'),
    });
  });
});

test("spy has earlier calls too, and works beside the test's own sinon", () => {
  const own = sinon.spy(childProcess, 'spawnSync');
  const tool = says('x');
  childProcess.spawnSync('tool', ['first']);
  expect(tool.spy.args).toEqual([[['first']]]);
  expect(own.callCount).toBe(1);
  sinon.restore();
  expect(run('tool', 'second')).toBe('x');
  sinon.assert.calledWithExactly(tool.spy.secondCall, ['second']);
});

test.for([
  [() => intercept(''), /the command must be/],
  [() => intercept('tool', { mode: 'record' }, {}), /the source .* must be a path or a file URL, got an object/],
  [() => intercept('tool', undefined, { onmiss: 'error' }), /unknown option "onmiss"; did you mean "onMiss"/],
  [() => intercept('tool', undefined, { mode: 'replya' }), /"mode" must be "replay", .* got "replya"/],
  [() => intercept('tool', undefined, { mode: 'record' }), /needs a directory/],
  [() => intercept('tool', undefined, { timing: -1 }), /"timing" must be/],
  [() => intercept('tool', undefined, { files: ['../up'] }), /inside the call's cwd/],
  [() => intercept('tool', undefined, { placeholders: { TOKEN: undefined } }), /placeholder TOKEN must be/],
  [() => intercept('tool').on(1, {}), /first argument of on/],
  [() => intercept('tool').on([], { exitcode: 1 }), /did you mean "exitCode"/],
  [() => intercept('tool').on([], { spawnError: 'ENOPE' }), /"spawnError"/],
  [() => intercept('tool').on([], { exitCode: 1, signal: 'SIGKILL' }), /only one of/],
])('misuse %#', ([misuse, message]) => {
  expect(thrownBy(misuse)).toMatchObject({ code: 'ERR_CLI_REPLAY_USAGE', message: expect.stringMatching(message) });
});
