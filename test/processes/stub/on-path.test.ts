import { execFile, execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { exec as actionsExec } from '@actions/exec';
import { intercept } from 'cli-replay';
import shelljs from 'shelljs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import which from 'which';
import { blockFor } from '../../../src/base/platform/clock.js';
import { scenario } from '../../parity/scenario.js';
import {
  cli,
  countRealRuns,
  holdPauses,
  next,
  recordTool,
  runScript,
  thrownBy,
  watch,
  withTool,
} from '../../support/processes.js';
import { directory, readIndex, root, scratch } from '../../support/scratch.js';

const onPath = { onPath: true };
const text = { encoding: 'utf8' };
const script = (source) => join(scratch({ 'script.sh': source }), 'script.sh');
const absent = (options) => intercept('absent-tool', undefined, { ...onPath, ...options });
afterEach(() => vi.unstubAllEnvs());

test('a tool that is not installed is found, and its path is answered', async () => {
  const tool = absent().on([], { stdout: 'answered' });
  const path = which.sync('absent-tool');
  expect([execSync('command -v absent-tool', text), execFileSync('which', ['absent-tool'], text)]).toEqual([
    `${path}\n`,
    `${path}\n`,
  ]);
  expect(execFileSync(path, text)).toBe('answered');
  expect(await actionsExec('absent-tool', [], { silent: true })).toBe(0);
  expect([tool.calls.length, statSync(join(path, '../../..')).mode & 0o777]).toEqual([2, 0o700]);
});

describe('descendants are answered and recorded', () => {
  const IN_NODE = "process.stdout.write(require('node:child_process').execFileSync('tool', ['out:node']))";
  const both = (name, file, args, files = {}) =>
    scenario(
      name,
      async (cwd) => [
        (await promisify(execFile)(file, args, { cwd })).stdout,
        execFileSync(file, args, { cwd, ...text }),
      ],
      { options: onPath, files },
    );
  both('a script', 'sh', ['s'], { s: 'tool out:a exit:3; echo $?; echo in | tool cat; tool count:50000 | tail -1' });
  both('a read loop', 'sh', ['s'], {
    s: 'seq 3 | while read n; do tool out:$n; done; seq 2 >l; while read n; do tool out:l$n; done <l',
  });
  both('make', 'make', ['-s'], { Makefile: 'all:\n\ttool out:made' });
  both('Node', process.execPath, ['-e', IN_NODE]);
  both('a line that would be refused without it', 'sh', [
    '-c',
    'echo tool out:piped | sh; for t in tool; do $t out:b; done',
  ]);
  scenario('shelljs', () => shelljs.exec('tool out:shelljs', { silent: true }).stdout, {
    options: onPath,
    expected: 'shelljs',
  });
  scenario(
    'a worker thread',
    async () => String(await next(new Worker(IN_NODE, { eval: true, stdout: true }).stdout, 'data')),
    { options: onPath, expected: 'node' },
  );
  scenario(
    'a child that is still running while a sync call waits for it',
    async (cwd) => {
      const { env } = holdPauses();
      const child = spawn('sh', [script('tool out:ready sleep:0.1 out:more; : >done')], { cwd, env });
      await next(child.stdout, 'data');
      const waits = script('rm "$TOOL_HOLD"; until [ -e done ]; do sleep 0.01; done; tool out:last');
      return execFileSync('sh', [waits], { cwd, env, ...text });
    },
    { options: onPath, expected: 'last' },
  );
});

test('parallel callers get one answer each, through stubs and through a shim', () => {
  const numbers = Array.from({ length: 12 }, (_, number) => String(number));
  const [first, ...sequence] = numbers.map((number) => ({ out: `${number}\n` }));
  const folder = directory({ '': { ...first, sequence } });
  const inParallel = (command, count) =>
    execFileSync('sh', [script(`${`${command} & `.repeat(count)}wait`)], text)
      .trim()
      .split('\n')
      .sort();
  const shim = join(scratch(), 'shim');
  cli(['shim', folder, shim]);
  expect(inParallel(shim, 6)).toEqual(numbers.slice(0, 6));
  intercept('absent-tool', folder, onPath);
  expect(inParallel('absent-tool', 12)).toEqual(numbers.toSorted());
});

test.for([
  ['ENOENT', 127, /absent-tool: (?:command )?not found/],
  ['EACCES', 126, /absent-tool: Permission denied/],
])(
  'another process has already started the stub, so it sees %s as a shell reports it',
  ([spawnError, status, words]) => {
    absent().on([], { spawnError });
    const inner =
      "const { status, stderr } = require('node:child_process').spawnSync('absent-tool'); [status, stderr] + ''";
    const [seen, stderr] = execFileSync(process.execPath, ['-p', inner], text).split(',');
    expect([Number(seen), stderr]).toEqual([status, expect.stringMatching(words)]);
    expect(spawnSync('absent-tool').error.code).toBe(spawnError);
  },
);

test("a descendant's miss fails verify", () => {
  const realRuns = countRealRuns();
  const tool = intercept('tool', undefined, onPath);
  expect(spawnSync('sh', [script('tool a')], text)).toMatchObject({
    status: 127,
    stderr: expect.stringContaining('no answer for: tool a'),
  });
  expect([thrownBy(() => tool.verify()).code, realRuns()]).toEqual(['ERR_CLI_REPLAY_MISS', 0]);
});

test.for(['PATH=$BIN; echo tool | sh', 'echo $BIN/tool | sh', 'sudo tool', 'echo tool | env -i sh'])(
  'a line that goes around PATH is still refused: %s',
  (line) => {
    intercept('tool', undefined, onPath);
    const env = { ...process.env, BIN: join(root, 'test/support/bin') };
    expect(spawnSync(line, { shell: true, env }).error.code).toBe('ERR_CLI_REPLAY_SHELL');
  },
);

test("a tool that starts itself again is one call, and the stub's path holds in another run", async () => {
  const folder = scratch();
  const call = () =>
    execFileSync(which.sync('tool'), ['sh:tool out:inner; echo " $2"; exit', which.sync('tool')], text) ===
    `inner ${which.sync('tool')}\n`;
  expect(await recordTool(folder, (tool) => [call(), tool.calls.length], onPath)).toEqual([true, 1]);
  expect(Object.keys(readIndex(folder).commands)).toEqual([expect.stringContaining('{{$STUBS}}/bin/tool/tool')]);
  expect(await withTool(folder, onPath, call)).toBe(true);
});

test('restore puts PATH back and leaves nothing, in any order', () => {
  const temporary = scratch();
  vi.stubEnv('TMPDIR', temporary);
  const before = process.env.PATH;
  const [first, second, other] = [
    absent().on([], { stdout: '1' }),
    absent().on([], { stdout: '2' }),
    intercept('other', undefined, onPath),
  ];
  const run = () => execSync('echo absent-tool | sh', text);
  first.restore();
  expect(run()).toBe('2');
  second.restore();
  expect(which.sync('absent-tool', { nothrow: true })).toBeNull();
  other.restore();
  expect([process.env.PATH, readdirSync(temporary)]).toEqual([before, []]);
});

describe('a stub that outlives its test fails loudly', () => {
  const loud = {
    status: 127,
    stdout: '',
    stderr: 'cli-replay: tool was not run: the test that made its stub has ended.\n',
  };

  test('after restore', () => {
    const tool = intercept('tool', undefined, onPath);
    const copy = join(scratch(), 'tool');
    copyFileSync(which.sync('tool'), copy);
    chmodSync(copy, 0o755);
    tool.restore();
    expect(spawnSync(copy, ['out:real'], text)).toMatchObject(loud);
  });

  test('after its process was killed, in mid-call and later', async () => {
    const { stdout, stderr } = await runScript(
      `replay.intercept('tool', undefined, { onPath: true }).on([], () => { process.kill(process.pid, 'SIGKILL'); });
       cp.spawn('sh', [${JSON.stringify(script('command -v tool; tool'))}], { stdio: 'inherit' });`,
      { env: { ...process.env, TMPDIR: scratch() } },
    );
    expect([stderr, existsSync(dirname(stdout.trim()))]).toEqual([loud.stderr, true]);
    expect(spawnSync(stdout.trim(), ['out:real'], text)).toMatchObject(loud);
  });
});

test('without the option, a look-up that finds nothing and an unused answer name it', async () => {
  const tool = intercept('absent-tool').on([], {});
  using stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  expect((await watch(spawn('which', ['absent-tool']))).code).toBe(1);
  expect(stderr.mock.calls).toEqual([[expect.stringMatching(/looked for absent-tool.*onPath: true/)]]);
  expect(thrownBy(() => tool.verify({ allUsed: true })).message).toContain('onPath: true');
});

// `timeout` signals the command and then its group, and chance decides whether the two arrive as one.
test('a signal that came twice at once while recording need come only once', async () => {
  const recordings = scratch();
  const launcher = script('exec tool ignore:TERM out:up sleep:2 out:down');
  const ended = async (mode, times) => {
    const tool = intercept('tool', recordings, { ...onPath, mode });
    const { env, release } = holdPauses();
    const child = spawn('sh', [launcher], { env, stdio: ['ignore', 'pipe', 'ignore'] });
    const result = watch(child);
    await next(child.stdout, 'data');
    for (let sent = 0; sent < times; sent++) {
      child.kill();
      // The stub reports each signal, and we hear them together.
      blockFor(100);
    }
    await vi.waitUntil(() => tool.calls[0].signals.length > 0, { timeout: 60_000 });
    release();
    await result;
    tool.restore();
    return result;
  };
  const recorded = await ended('record', 2);
  expect(recorded.stdout).toBe('updown');
  expect(await ended('replay', 1)).toEqual(recorded);
  expect(await ended('replay', 2)).toEqual(recorded);
});
