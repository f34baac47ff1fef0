import { execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import {
  cli,
  describeError,
  describeResult,
  holdPauses,
  next,
  recordTool,
  SYNC_TIMEOUT,
  sleep,
  suspend,
  thrownBy,
  timeOutAfterOutput,
  watch,
  withTool,
} from '../support/processes.js';
import { fingerprint, scratch } from '../support/scratch.js';
import { scenario } from './scenario.js';

const WATCHER = ['out:ready', 'sh:exec sleep 20'];
const GRACEFUL = ['sh:trap "echo bye; exit 7" TERM; echo ready; while :; do sleep 0.02; done'];
const BIG = Buffer.alloc(1024 * 1024, 'input ');

async function afterReady(args, act, options) {
  const child = spawn('tool', args, options);
  const seen = watch(child);
  await next(child.stdout, 'data');
  await sleep(30);
  const wasAlive = child.exitCode === null && child.signalCode === null;
  return [wasAlive, await act(child), await seen];
}

describe('a run that its caller ends', () => {
  scenario('stays alive until the signal', () => afterReady(WATCHER, (child) => child.kill()), {
    expected: [true, true, { stdout: 'ready', signal: 'SIGTERM' }],
  });

  scenario('does what the tool did about the signal', () => afterReady(GRACEFUL, (child) => process.kill(child.pid)), {
    expected: [true, true, { stdout: 'ready\nbye\n', code: 7 }],
  });

  scenario(
    'survives one signal, and dies of the next',
    () =>
      afterReady(['ignore:TERM', ...WATCHER], async (child) => {
        child.kill();
        await sleep(50);
        return [child.signalCode, child.kill('SIGKILL')];
      }),
    { expected: [true, [null, true], { signal: 'SIGKILL' }] },
  );

  scenario('is stopped, signalled and continued', () =>
    afterReady(WATCHER, async (child) => {
      await suspend(child);
      child.kill('SIGTERM');
      await sleep(40);
      return [child.signalCode, child.kill('SIGCONT')];
    }),
  );

  scenario('by an AbortSignal, or at once', async () => {
    const controller = new AbortController();
    const child = spawn('tool', ['sh:exec sleep 20']);
    child.kill();
    return [await watch(child), await afterReady(WATCHER, () => controller.abort(), { signal: controller.signal })];
  });

  scenario(
    'by a timeout, in every form',
    async () => [
      await new Promise((resolve) =>
        timeOutAfterOutput((timeout) =>
          execFile('tool', WATCHER, { timeout }, (error, stdout) => resolve([describeError(error), stdout])),
        ),
      ),
      describeError(thrownBy(() => execFileSync('tool', WATCHER, { timeout: SYNC_TIMEOUT, killSignal: 'SIGINT' }))),
    ],
    { expected: [[{ killed: true }, 'ready'], { code: 'ETIMEDOUT', signal: 'SIGINT' }] },
  );

  scenario(
    'keeps its place in the sequence',
    (cwd) => {
      const args = ['sh:[ -e tried ] && exec echo ok; : >tried; exec sleep 20'];
      return [SYNC_TIMEOUT, 20_000].map((timeout) =>
        describeResult(spawnSync('tool', args, { cwd, timeout, encoding: 'utf8' })),
      );
    },
    { expected: [{ error: { code: 'ETIMEDOUT' } }, { stdout: 'ok\n', status: 0 }] },
  );

  scenario(
    'by maxBuffer',
    async () => [
      spawnSync('tool', ['sh:exec yes'], { maxBuffer: 1000 }).error.code,
      await new Promise((resolve) =>
        execFile('tool', ['sh:exec yes'], { maxBuffer: 1000 }, (error, stdout) => resolve([error.code, stdout])),
      ),
    ],
    { expected: ['ENOBUFS', ['ERR_CHILD_PROCESS_STDIO_MAXBUFFER', 'y\n'.repeat(500)]] },
  );

  scenario(
    'by a closed pipe',
    () => {
      const writes = 'sh:echo a; while echo b 2>/dev/null; do sleep 0.1; done; exit 3';
      const closed = async (args) => {
        const child = spawn('tool', args);
        await next(child.stdout, 'data');
        child.stdout.destroy();
        return next(child, 'close');
      };
      return Promise.all([closed([writes]), closed(['ignore:PIPE', writes])]);
    },
    {
      expected: [
        [null, 'SIGPIPE'],
        [3, null],
      ],
    },
  );

  scenario('with output that nobody reads', async () => {
    const child = spawn('tool', ['sh:exec yes']);
    await vi.waitUntil(() => child.stdout.readableLength >= child.stdout.readableHighWaterMark, { timeout: 60_000 });
    child.kill();
    return next(child, 'exit');
  });

  scenario(
    'a server, of whose two sessions one is the start of the other',
    async () => {
      const serve = async (requests) => {
        const child = spawn('tool', ['sh:while read -r request; do echo "re $request"; done']);
        const seen = watch(child);
        for (const request of requests) await next(child.stdout, 'data', child.stdin.write(request));
        child.kill();
        return seen;
      };
      return [await serve(['init\n']), await serve(['init\n', 'list\n'])];
    },
    { expected: [{ stdout: 're init\n' }, { stdout: 're init\nre list\n', signal: 'SIGTERM' }] },
  );

  scenario(
    'has its files while it runs, and removes them as it goes',
    async (cwd) => {
      const args = ['sh:trap "rm pid; exit" TERM; : >pid; echo ready; while :; do sleep 0.02; done'];
      const has = () => existsSync(join(cwd, 'pid'));
      return [await afterReady(args, (child) => [has(), child.kill()], { cwd }), has()];
    },
    { options: { files: ['.'] }, expected: [[true, [true, true], { signal: null }], false] },
  );
});

describe('the whole process', () => {
  scenario(
    'output on descriptors from 3 up',
    async () => {
      const stdio = ['pipe', 'pipe', 'pipe', 'pipe'];
      const [chunk] = await next(spawn('tool', ['fd3:good'], { stdio }).stdio[3], 'data');
      return [String(chunk), String(spawnSync('tool', ['fd3:sync'], { stdio }).output[3])];
    },
    { expected: ['good', 'sync'] },
  );

  scenario(
    'a stream that closes before the exit',
    async () => {
      const child = spawn('tool', ['out:a', 'sh:exec >&-; exec sleep 20']);
      await next(child.stdout.resume(), 'end');
      return [child.exitCode, child.kill(), await next(child, 'close')];
    },
    { expected: [null, true, [null, 'SIGTERM']] },
  );

  scenario(
    'an exit before the streams close',
    async () => {
      const { env, release } = holdPauses();
      const child = spawn('tool', ['sh:(pause; echo late) &', 'out:early '], { env });
      const seen = watch(child);
      await next(child, 'exit');
      release();
      return [child.stdout.bytesRead, await seen];
    },
    { expected: [6, { stdout: 'early late\n' }] },
  );

  scenario(
    'stdin that the tool never read',
    async () => {
      const child = spawn('tool', ['peek', 'exit:4']);
      const failed = next(child.stdin.end(BIG), 'error');
      const { code } = await watch(child);
      const { error, status } = spawnSync('tool', ['exit:3'], { input: BIG });
      return [(await failed)[0].code, code, error.code, status, spawnSync('tool', ['peek'], { input: 'a' }).error];
    },
    { expected: ['EPIPE', 4, 'EPIPE', 3, undefined] },
  );

  scenario(
    'a write after the tool has closed its stdin',
    () =>
      afterReady(['sh:exec <&-', ...WATCHER], async (child) => [
        (await next(child.stdin.end('a'), 'error'))[0].code,
        child.kill(),
      ]),
    { expected: [true, ['EPIPE', true], {}] },
  );

  scenario(
    'a failure to start belongs to that call',
    async () => [
      describeResult(spawnSync('/no/such/tool', ['out:a'])),
      await watch(spawn('tool', ['out:a'], { env: { PATH: '/nowhere' } })),
      describeResult(spawnSync('tool', ['out:a'])),
      spawnSync('tool', ['out:a'], { cwd: '/no/such/folder' }).error.code,
    ],
    { expected: [{ error: { code: 'ENOENT' } }, { error: { code: 'ENOENT' } }, { status: 0 }, 'ENOENT'] },
  );
});

test('a test that no longer ends the run gets no exit', async () => {
  const folder = scratch();
  await recordTool(folder, () => afterReady(GRACEFUL, (child) => child.kill()));
  await withTool(folder, {}, async () => {
    expect(spawnSync('tool', GRACEFUL).error.message).toMatch(/would never return.*record it again/);
    expect(await afterReady(GRACEFUL, (child) => child.kill('SIGINT'))).toMatchObject([
      true,
      true,
      { stdout: 'ready\n', signal: 'SIGINT' },
    ]);
  });
  expect(cli(['list', folder]).stdout).toContain('ended by SIGTERM');
  expect(cli(['diff', folder, '--', 'tool'])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('skipped: its caller ended it by SIGTERM'),
  });
  expect(cli(['play', folder, '--', ...GRACEFUL])).toMatchObject({
    status: 2,
    stdout: 'ready\n',
    stderr: expect.stringContaining('never return'),
  });
});

test('a run that outlasts restore is stored as far as it came, and then whole', async () => {
  const folder = scratch();
  const child = await recordTool(folder, async () => {
    const started = spawn('tool', GRACEFUL);
    await next(started.stdout, 'data');
    return started;
  });
  const replayed = () => withTool(folder, {}, () => afterReady(GRACEFUL, (other) => other.kill()));
  expect(await replayed()).toMatchObject([true, true, { stdout: 'ready\n', signal: 'SIGTERM' }]);
  await next(child, 'close', child.kill());
  expect(await replayed()).toMatchObject([true, true, { stdout: 'ready\nbye\n', code: 7 }]);
  expect(cli(['check', folder]).status).toBe(0);
});

test('recording without the tool keeps a good answer, and says so', async () => {
  const folder = scratch();
  await recordTool(folder, () => spawnSync('tool', ['out:good']));
  const before = fingerprint(folder);
  using stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  await recordTool(folder, () => spawnSync('tool', ['out:good'], { env: { PATH: '/nowhere' } }), { prune: true });
  expect(stderr.mock.calls).toEqual([
    [expect.stringMatching(/tool could not be started, so its answers in .* were kept/)],
  ]);
  expect(fingerprint(folder)).toEqual(before);
});
