// What is peculiar to one runner. The scenarios that all share are in scenarios.ts.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesIn, scratch, writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { suiteProject } from './suite-runners.js';

const ON_PATH = "interceptSuite(['tool'], { onPath: true })";
const nodeLine = Number.parseInt(process.versions.node, 10);

function expectPass({ status, output }) {
  expect(status, output).toBe(0);
  return output;
}

/** Runs a line of the project's own, beside the tool. */
const runIn = (project, line, env = {}) =>
  sh(line, project.folder, { PATH: `${project.folder}/bin:${process.env.PATH}`, ...env });
const RECORD = { CLI_REPLAY_MODE: 'record' };

describe('under vitest', () => {
  test("a script that a worker's fixture runs in its teardown is recorded under onPath, and leaves no stub", () => {
    const project = suiteProject(
      'vitest',
      `const server = [async ({}, use) => { await use(); same('late', String(cp.execSync('sh stop.sh'))); }, { scope: 'worker' }];
      it.extend({ server })('a', ({ server }) => {});`,
      ON_PATH,
    );
    writeFiles(project.folder, { 'stop.sh': "tool 'echo $$'" });
    const TMPDIR = scratch();
    expectPass(project.record({ TMPDIR }));
    expect(project.takeMarks()).toEqual(['echo $$']);
    expect(expectPass(project.replayBesideTool({ TMPDIR }))).not.toMatch(/cli-replay:|Error/);
    expect([project.takeMarks(), filesIn(TMPDIR).filter((file) => file.startsWith('cli-replay'))]).toEqual([[], []]);
  });

  test('a file whose set-up line did not run again is refused', () => {
    const project = suiteProject('vitest', "it('a', () => void run('echo a'));");
    project.write("it('b', () => void run('echo a'));", 'b');
    writeFiles(project.folder, {
      'outer.mjs': "import './setup.mjs';",
      'vitest.config.mjs': "export default { test: { setupFiles: ['./outer.mjs'], isolate: false, maxWorkers: 1 } };",
    });
    expect(project.record().output).toMatch(/refused to run tool: interceptSuite was not called for this test file/);
    expect(project.takeMarks()).toHaveLength(1);
  });
});

describe('under jest', () => {
  test("a late callback is refused, during the next file and after the last, and jest's own teardown is not", () => {
    const late = `it('leaves a timer', () => {
      const { existsSync, writeFileSync } = fs, { spawnSync } = cp, own = __filename + '.late', other = __filename.replace(/[ab](?=\\.test)/, (name) => name === 'a' ? 'b' : 'a');
      const timer = require('timers').setInterval(() => {
        if (!existsSync(isFirst ? other + '.began' : 'teardown.began')) return;
        require.timers.clearInterval(timer);
        try { spawnSync('tool', ['echo late']); spawnSync('tool', ['echo left out']); } finally { writeFileSync(own, ''); }
      }, 10);
      require.timers = require('timers');
      const isFirst = !existsSync(other + '.began');
      writeFileSync(__filename + '.began', '');
      return isFirst ? undefined : new Promise(function poll(resolve) { existsSync(other + '.late') ? resolve() : setTimeout(poll, 10, resolve); });
    });`;
    const project = suiteProject(
      'jest',
      late,
      "interceptSuite(['tool'], { only: ({ args }) => args[0] !== 'echo left out' })",
    );
    project.write(late, 'b');
    writeFiles(project.folder, {
      'teardown.js': `const fs = require('fs'); module.exports = async () => {
        fs.writeFileSync('teardown.began', '');
        while (!['a', 'b'].every((name) => fs.existsSync(name + '.test.js.late'))) await new Promise((resolve) => setTimeout(resolve, 10));
        require('child_process').execFileSync('tool', ['echo global']);
      };`,
    });
    const { status, output } = project.replayBesideTool({ flags: '-i --globalTeardown ./teardown.js' });
    expect(output.match(/refused to run tool: the test file that made this call has ended/g), output).toHaveLength(2);
    expect([status, output.includes('2 passed, 2 total')]).toEqual([1, true]);
    expect(project.takeMarks()).toEqual(['echo left out', 'echo left out', 'echo global']);
  });

  test('projects without names that select the same files keep their calls apart', () => {
    const project = suiteProject('jest', "it('a', () => void run('echo ' + word));");
    const projects = ['one', 'two'].map((word) => ({
      globals: { word },
      setupFilesAfterEnv: ['./setup.js'],
      transform: {},
    }));
    writeFiles(project.folder, { 'jest.config.json': { projects } });
    expectPass(project.record({ flags: '-i' }));
    expect(filesIn(join(project.folder, '__recordings__'))).toHaveLength(2);
    expectPass(project.replay({ flags: '-i' }));
  });
});

describe('under mocha', () => {
  test('tests that are declared late keep their own file, and their recordings under --grep', () => {
    const late = (name, last) =>
      `setTimeout(() => { for (const title of ['${name}1', '${name}2']) it(title, () => same(title, run(NEW))); ${last ? 'globalThis.run();' : ''} }, ${last ? 100 : 50});`;
    const project = suiteProject('mocha', late('a', false));
    project.write(late('b', true), 'b');
    expectPass(project.record({ flags: '--delay' }));
    expectPass(project.record({ flags: '--delay', only: '1' }));
    expect(['a', 'b'].map((file) => Object.keys(project.read(file).tests))).toEqual([
      ['a1', 'a2'],
      ['b1', 'b2'],
    ]);
    expectPass(project.replay({ flags: '--delay' }));
  });

  test('the hooks need no export, global fixtures are recorded, and a miss in the last of them fails the run', () => {
    const project = suiteProject('mocha', "it('is last', () => same('a', run(NEW)));");
    writeFiles(project.folder, {
      'setup.js': `require('cli-replay/mocha').interceptSuite(['tool']);
        const run = (script) => void require('child_process').spawnSync('tool', [script]);
        exports.mochaGlobalSetup = () => run('echo up');
        exports.mochaGlobalTeardown = () => { try { run('echo ' + (process.env.LAST ?? 'down')); } catch {} };`,
    });
    expectPass(project.record());
    expect(project.takeMarks()).toEqual(['echo up', 'echo $$', 'echo down']);
    expect(expectPass(project.replayBesideTool())).not.toContain('cli-replay:');
    expect(project.replayBesideTool({ LAST: 'other' })).toEqual({
      status: 1,
      output: expect.stringContaining("no answer for: tool 'echo other'"),
    });
    expect(project.takeMarks()).toEqual([]);
  });
});

describe('under node:test', () => {
  const FORKS = `for (const name of ['one', 'two']) it(name, () => new Promise((resolve, reject) => {
    cp.fork('worker.cjs', { env: process.env.BARE ? { PATH: process.env.PATH } : process.env })
      .on('message', (value) => same(name, value)).on('exit', (code) => code ? reject(new Error('the worker failed')) : resolve());
  }));`;
  const WORKER = { 'worker.cjs': "process.send(String(require('child_process').execFileSync('tool', ['echo $$'])));" };

  test('forks that inherit --import reach the test that started them, under onPath', () => {
    const project = suiteProject('node:test', FORKS, ON_PATH);
    writeFiles(project.folder, WORKER);
    expectPass(project.record());
    expect([filesIn(join(project.folder, '__recordings__')), Object.keys(project.read().tests)]).toEqual([
      ['a.test-mjs.json'],
      ['one', 'two'],
    ]);
    project.takeMarks();
    expectPass(project.replayBesideTool());
    expect(project.takeMarks()).toEqual([]);
  });

  test('without onPath, forks and threads are refused and told of it', () => {
    const project = suiteProject(
      'node:test',
      `${FORKS} import { Worker } from 'node:worker_threads';
      it('thread', () => new Promise((resolve, reject) => new Worker('./thread.cjs').on('error', reject).on('exit', resolve)));`,
    );
    writeFiles(project.folder, {
      ...WORKER,
      'thread.cjs': "require('child_process').execFileSync('tool', ['echo thread']);",
    });
    for (const result of [project.record(), project.replayBesideTool({ BARE: '1' })])
      expect(result).toEqual({ status: 1, output: expect.stringMatching(/add the option onPath: true[\s\S]*fail 3/) });
    expect([project.takeMarks(), existsSync(join(project.folder, '__recordings__'))]).toEqual([[], false]);
  });

  test.runIf(nodeLine >= 24)('a config file that turns isolation off is refused', () => {
    const project = suiteProject('node:test', "it('a', () => { try { run(NEW); } catch {} });");
    const namespaces = ['nodeOptions', 'testRunner', 'test'];
    const results = namespaces.flatMap((namespace) => {
      writeFiles(project.folder, { 'node.config.json': { [namespace]: { 'test-isolation': 'none' } } });
      const result = runIn(project, 'node --experimental-default-config-file --import ./setup.mjs --test a.test.mjs');
      // Node renamed the namespace, and rejects or ignores the others.
      return result.output.includes('needs a process for each test file') ? result.status : [];
    });
    expect([new Set(results), project.takeMarks()]).toEqual([new Set([1]), []]);
  });

  test('a test that fails before it declares its subtests keeps their recordings', () => {
    const project = suiteProject(
      'node:test',
      "it('outer', async (t) => { assert(!process.env.FAIL); await t.test('inner', () => void run(NEW)); });",
    );
    expectPass(project.record());
    expect(project.record({ FAIL: '1' }).status).toBe(1);
    expect(project.read().tests['outer > inner']).toHaveLength(1);
  });
});

test('under ava, tests run in child processes too, and one replays alone', () => {
  const project = suiteProject(
    'ava',
    "for (const name of ['one', 'two']) it.concurrent(name, async () => same(name, await runAsync(NEW)));",
    ON_PATH,
  );
  expectPass(project.record({ flags: '--no-worker-threads' }));
  project.takeMarks();
  expect(expectPass(project.replayBesideTool({ only: 'two' }))).toContain('1 test passed');
  expectPass(project.replayBesideTool({ flags: '--no-worker-threads --serial' }));
  expect(project.takeMarks()).toEqual([]);
});

describe("the package's own interceptSuite", () => {
  const SETUP = { 'root.cjs': "require('cli-replay').interceptSuite(['tool']);" };
  const RUN = "const run = (script) => require('child_process').spawnSync('tool', [script]);";

  test('saves a script only if it succeeds, and fails it for a swallowed miss', () => {
    const project = suiteProject('tape');
    writeFiles(project.folder, {
      ...SETUP,
      'app/package.json': { main: '../main.cjs' },
      'main.cjs': `${RUN} try { run('echo ' + process.env.WORD); } catch {}
        process.on('exit', () => { run('echo exit'); if (process.env.FAIL) process.exit(3); });`,
    });
    const main = (env) => runIn(project, 'node -r ./root.cjs main.cjs', env);
    expect([
      main({ ...RECORD, WORD: 'a', FAIL: '1' }).status,
      existsSync(join(project.folder, '__recordings__')),
    ]).toEqual([3, false]);
    expect(expectPass(main({ ...RECORD, WORD: 'a' }))).toContain('recorded 2 calls in __recordings__/main-cjs.json');
    project.takeMarks();
    expect(runIn(project, 'node -r ./root.cjs ./app', { WORD: 'a' })).toEqual({ status: 0, output: '' });
    expect(main({ WORD: 'b' })).toEqual({
      status: 1,
      output: expect.stringMatching(/^cli-replay: no answer for: tool 'echo b'/),
    });
    expect(project.takeMarks()).toEqual([]);
  });

  test("keeps uvu's transcript in the project, under the arguments that choose the tests", () => {
    const project = suiteProject('tape');
    const file = (word) =>
      `${RUN} const { test } = require('uvu'); test('a', () => { run('echo ${word}'); if (process.env.FAIL) throw new Error(); }); test.run();`;
    writeFiles(project.folder, { ...SETUP, 'tests/a.js': file('a'), 'tests/b.js': file('b') });
    const uvu = (words, env) => runIn(project, `node node_modules/uvu/bin.js -r "$PWD/root.cjs" ${words}`, env);
    expect(uvu('tests', { ...RECORD, FAIL: '1' }).status).toBe(1);
    expect(existsSync(join(project.folder, '__recordings__'))).toBe(false);
    expect(expectPass(uvu('tests', RECORD))).toContain('recorded 2 calls in __recordings__/uvu-tests.json');
    expect(expectPass(uvu('tests b.js', RECORD))).toMatch(
      /recorded 1 call in __recordings__\/uvu-b-js-tests-\w{8}\.json/,
    );
    project.takeMarks();
    expectPass(uvu('./tests/'));
    expect(project.takeMarks()).toEqual([]);
  });

  test.for(['vitest', 'jest', 'mocha', 'node:test', 'ava'])('names the entry point to use under %s', (runner) => {
    const project = suiteProject(runner, "it('a', () => void run(NEW));");
    writeFiles(project.folder, {
      'setup.js': SETUP['root.cjs'],
      'setup.mjs': "import { interceptSuite } from 'cli-replay'; interceptSuite(['tool']);",
    });
    const { status, output } = project.replayBesideTool();
    expect(output).toContain(`take interceptSuite from 'cli-replay/${runner.replace(':', '-')}'`);
    expect([status > 0, project.takeMarks()]).toEqual([true, []]);
  });
});
