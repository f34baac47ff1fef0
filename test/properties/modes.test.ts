import cp from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { anyArgs, intercept, interceptorOf, restoreAll } from 'cli-replay';
import { execa } from 'execa';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openScope } from '../../src/entry/runners/test-scope.js';
import { countRealRuns, next, notices } from '../support/processes.js';
import { root, scratch } from '../support/scratch.js';
import { project } from '../support/suite-harness.js';
import { from, runs } from './arbitraries.js';

// The expectation comes from the manual itself.
const [[, ...MODES], , WITH_DIRECTORY, BY_VARIABLE, BY_OPTION] = readFileSync(join(root, 'docs/recording.md'), 'utf8')
  .match(/^\| the interceptor .*?\n\n/ms)[0]
  .trim()
  .split('\n')
  .map((row) => row.replaceAll('`', '').slice(2, -2).split(' | '));

function realRunsByManual({ entry, variable, option, answers, onMiss, isLeftOut, isRecorded }) {
  const hasOtherwise = answers.includes('otherwise');
  const hasDirectory = !['no directory', '*'].includes(entry);
  const isMock = !hasDirectory || (entry === 'fixture' && hasOtherwise && !option);
  const row = !isMock ? WITH_DIRECTORY : option ? BY_OPTION : BY_VARIABLE;
  const cell = row[1 + MODES.indexOf(option ?? variable ?? 'replay')];
  if (cell === 'throws' || (entry === '*' && (option ?? 'replay') !== 'replay')) return 'throws';
  if (isLeftOut) return 1;
  if (answers.some((name) => ['on', 'override', 'hold'].includes(name))) return 0;
  const isFound = hasDirectory && isRecorded;
  if (cell === 'no') return Number(onMiss === 'passthrough' && !hasOtherwise && !isFound);
  return Number({ yes: true, 'without a recording': !isFound }[cell]);
}

const closed = (child) =>
  next(
    child.on('error', () => {}),
    'close',
  );
const attempt = (task) =>
  Promise.resolve()
    .then(task)
    .catch(() => {});
const CALLS = {
  spawn: () => closed(cp.spawn('tool', ['a'])),
  execFile: () => closed(cp.execFile('tool', ['a'])),
  exec: () => closed(cp.exec('tool a')),
  list: () => closed(cp.exec('true && tool a')),
  'real shell': () => closed(cp.exec('for turn in 1; do tool a; done')),
  execa: () => execa('tool', ['a'], { reject: false }),
  channel: () => closed(cp.spawn('tool', ['a'], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] })),
  fork: (module) => closed(cp.fork(module, ['a'], { execArgv: [], silent: true })),
  spawnSync: () => cp.spawnSync('tool', ['a']),
  execFileSync: () => attempt(() => cp.execFileSync('tool', ['a'])),
  execSync: () => attempt(() => cp.execSync('tool a', { stdio: 'pipe' })),
};
const ANSWERS = {
  on: (tool) => tool.on(anyArgs, {}),
  override: (tool) => tool.override(anyArgs, () => ({ exitCode: 1 })),
  hold: (tool) => attempt(async () => (await tool.hold(anyArgs)).exit()) && Promise.resolve(),
  otherwise: (tool) => tool.otherwise({}),
  'for another call': (tool) => tool.on(['other'], {}),
};

/** Each returns a function that opens an interceptor with these options, in the same place each time, and runs a test with it. */
const ENTRIES = {
  'no directory': () => withIntercept((command, options) => intercept(command, options)),
  '*': () => withIntercept((_, options) => intercept('*', options)),
  directory: (folder = scratch()) => withIntercept((command, options) => intercept(command, folder, options)),
  fixture: (scope = newScope()) => withIntercept((command, options) => scope.intercept(command, options)),
  'fixture with a directory': (scope = newScope(), folder = scratch()) =>
    withIntercept((command, options) => scope.intercept(command, folder, options)),
  suite:
    (suite = project()) =>
    (command, options, body) =>
      suite.run({ calls: () => body(interceptorOf(command)) }, { ...options, commands: [command] }),
};
const newScope = () =>
  openScope({ test: {}, file: join(scratch(), 'a.test.js'), titles: ['calls'], hasLookAlike: false });
const withIntercept = (open) => async (command, options, body) => {
  await body(open(command, options));
  await attempt(restoreAll);
};

test('the real tool runs only where the table of modes says so', async () => {
  const realRuns = countRealRuns();
  const module = join(scratch({ 'w.cjs': "require('fs').appendFileSync(process.env.TOOL_LOG, 'ran\\n')" }), 'w.cjs');
  onTestFinished(() => vi.unstubAllEnvs());
  const scenario = fc.record({
    entry: from(...Object.keys(ENTRIES)),
    call: from(...Object.keys(CALLS)),
    variable: from(undefined, ...MODES),
    option: from(undefined, undefined, undefined, undefined, ...MODES),
    answers: fc.oneof(from([], ['otherwise']), fc.subarray(Object.keys(ANSWERS), { maxLength: 2 })),
    onMiss: from('error', 'error', 'passthrough', { exitCode: 2 }),
    isLeftOut: from(false, false, false, false, false, true),
    isRecorded: fc.boolean(),
  });
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(scenario, async (drawn) => {
      const { entry, call, variable, option, answers, onMiss, isLeftOut, isRecorded } = drawn;
      notices();
      vi.stubEnv('CLI_REPLAY_MODE', undefined);
      const [run, command] = [ENTRIES[entry](), call === 'fork' ? 'w.cjs' : 'tool'];
      const perform = () => CALLS[call](module);
      if (!['no directory', '*'].includes(entry))
        await run(command, { fork: true, mode: 'record' }, isRecorded ? perform : () => {});

      vi.stubEnv('CLI_REPLAY_MODE', variable);
      const before = realRuns();
      const options = { fork: true, mode: option, onMiss, only: () => !isLeftOut };
      const result = await run(command, options, async (tool) => {
        for (const name of answers) await ANSWERS[name](tool);
        await perform();
      }).then(
        () => realRuns() - before,
        ({ code }) => code === 'ERR_CLI_REPLAY_USAGE' && 'throws',
      );
      expect(result).toBe(realRunsByManual(drawn));
      seen.add(`${entry} ${result}`);
    }),
    runs(600),
  );
  expect([...seen]).toEqual(
    expect.arrayContaining(Object.keys(ENTRIES).flatMap((entry) => [`${entry} 0`, `${entry} 1`])),
  );
});
