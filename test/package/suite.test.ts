// biome-ignore-all lint/suspicious/noTemplateCurlyInString: shell syntax
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesIn, fingerprint, scratch } from '../support/scratch.js';
import { sh } from './install.js';
import { RUNNERS, suiteProject } from './suite-runners.js';

function expectPass({ status, output }, pattern = /./) {
  expect(status, output).toBe(0);
  expect(output).toMatch(pattern);
  return output;
}
/** Of the tests that made a call. */
const titles = (project) =>
  Object.entries(project.read().tests).flatMap(([title, calls]) => (calls.length > 0 ? title : []));

describe.for(Object.keys(RUNNERS))('under %s', (runner) => {
  test('each test has its own history, and replays alone', () => {
    const project = suiteProject(
      runner,
      `
      same('import', run(NEW));
      let version;
      const probe = () => (version ??= run('echo 1.2.3'));
      let count = 0;
      for (const block of ['first', 'second']) describe(block, () => {
        let folder;
        beforeAll(() => {
          folder = fs.realpathSync(fs.mkdtempSync(os.tmpdir() + '/job-'));
          same(block, run('echo $$ | tee made', { cwd: folder }));
        });
        afterAll(() => { same(block + '-end', run('echo $$ end')); fs.rmSync(folder, { recursive: true }); });
        beforeEach(() => same(block + '-before', run('echo before')));
        afterEach(() => { same(block + '-after', run('echo after')); restoreAll(); });
        for (const name of ['equal', 'equal', 'equal (repeat 2)', 'late']) {
          const id = ++count;
          it(name, async () => {
            same(id, [probe(), run(NEW), await runAsync(NEW)].join());
            same(block, fs.readFileSync(folder + '/made', 'utf8').trim());
            assert.strictEqual(run('pwd', { cwd: folder }), folder);
          });
        }
      });
      it('runs nothing', () => {});
      it('has an interceptor of its own', () => {
        const own = intercept('tool').on([NEW], { stdout: 'own' });
        assert.strictEqual(run(NEW), 'own');
        own.restore();
      });`,
    );
    project.write("it('runs nothing', () => {});", 'b');
    expectPass(project.record(), /cli-replay: recorded 46 calls in __recordings__\/a\.test-m?js\.json \(\d+ KiB\)/);
    expect(titles(project).slice(0, 4)).toEqual([
      'first > equal',
      'first > equal (repeat 2)',
      'first > equal (repeat 2) (repeat 1)',
      'first > late',
    ]);
    expect([titles(project).length, Object.keys(project.read().setup)]).toEqual([
      8,
      ['(top level)', 'first', 'second'],
    ]);
    expect(filesIn(join(project.folder, '__recordings__'))).toHaveLength(1);
    expect(expectPass(project.replay({ TMPDIR: scratch() }))).not.toContain('obsolete');
    expectPass(project.replay({ only: runner === 'node:test' ? 'late' : 'second late' }));
  });

  test('a swallowed miss fails its test, and a probe that the recordings dispute is no answer', () => {
    const project = suiteProject(
      runner,
      `
      it('one', () => { run(NEW); });
      it('two', () => { run(NEW); });
      it('swallows', () => { if (!process.env.CLI_REPLAY_MODE) cp.spawnSync('tool', [NEW]); });
      describe('later', () => {
        afterEach(() => { if (!process.env.CLI_REPLAY_MODE) cp.spawnSync('tool', ['in a hook']); });
        it('has a hook that swallows', () => {});
      });`,
    );
    expectPass(project.record());
    const { status, output } = project.replay();
    expect([status > 0, output]).toEqual([true, expect.stringMatching(/2 fail|fail 2/)]);
    expect(output).toMatch(/no answer for: tool 'echo \$\$'[\s\S]*tests\["swallows"\][\s\S]*CLI_REPLAY_MODE=record/);
    expect(output).toContain("no answer for: tool 'in a hook'");
  });

  test('recordings are kept after a failed or partial run, and dropped after a whole one', () => {
    const stays = "it('stays', () => { run('echo $WORD'); assert(!process.env.FAIL); });";
    const project = suiteProject(
      runner,
      `${stays} it('goes', () => { run('seq 5000'); }); it('shrinks', () => { run('echo a'); run('echo b'); });`,
    );
    const recordings = join(project.folder, '__recordings__');
    expectPass(project.record({ WORD: 'good' }));
    const before = fingerprint(recordings);
    expect(before).toHaveLength(3);
    expect(project.record({ WORD: 'bad', FAIL: '1' })).toMatchObject({
      status: 1,
      output: expect.stringContaining('1 failed test'),
    });

    const rest = `${stays} it('shrinks', () => { run('echo a'); });`;
    project.write(`${rest} it.skip('skipped', () => {});`);
    expectPass(project.record({ WORD: 'good' }));
    project.write(rest);
    expectPass(project.record({ WORD: 'good', only: 'shrinks' }));
    expect(fingerprint(recordings)).toEqual(before);

    expectPass(
      project.replay(),
      /tests\["shrinks"\]: tool 'echo b': it was recorded, and is never made[\s\S]*1 obsolete entry[\s\S]*tests\["goes"\]/,
    );
    expectPass(project.record({ WORD: 'good' }), /Dropped 2 obsolete calls/);
    expect([titles(project), project.read().tests.shrinks.length, filesIn(recordings).length]).toEqual([
      ['shrinks', 'stays'],
      1,
      1,
    ]);
  });

  test('onPath reaches descendants', () => {
    const project = suiteProject(
      runner,
      "it('a', () => same('a', String(cp.execSync('echo \"tool \\'echo \\\\$\\\\$\\'\" | sh'))));",
      "interceptSuite(['tool'], { onPath: true })",
    );
    const TMPDIR = scratch();
    expectPass(project.record({ TMPDIR }), /recorded 1 call/);
    expectPass(project.replay({ TMPDIR }));
    expect(filesIn(TMPDIR).filter((file) => file.startsWith('cli-replay'))).toEqual([]);
  });
});

const CONCURRENT =
  "async () => { await new Promise((resolve) => setTimeout(resolve, process.env.CLI_REPLAY_MODE ? n * 20 : 80 - n * 20)); same(n, await runAsync(NEW) + String(cp.execSync('tool \\'echo $$\\' | cat'))); }";
test.for([
  ['vitest', `for (const n of [1, 2, 3]) it.concurrent('equal', ${CONCURRENT});`, '--sequence.shuffle'],
  ['jest', `for (const n of [1, 2, 3]) it.concurrent('equal', ${CONCURRENT});`, '--randomize'],
  [
    'node:test',
    `describe('all', { concurrency: true }, () => { for (const n of [1, 2, 3]) it('equal', ${CONCURRENT}); });`,
    '',
  ],
  [
    'node:test',
    `it('outer', async (t) => { same(0, run(NEW)); for (const n of [1, 2, 3]) await t.test('equal', ${CONCURRENT}); });`,
    '',
  ],
  ['mocha', `for (const n of [1, 2, 3]) it('equal', ${CONCURRENT});`, '--parallel --jobs 2'],
])('concurrent and shuffled tests keep their answers: %s', ([runner, tests, flags]) => {
  const project = suiteProject(runner, tests);
  project.write("it('other', () => same('other', run(NEW)));", 'b');
  expectPass(project.record({ flags }));
  expectPass(project.replay({ flags }));
});

const FLAKY =
  "() => { const value = run(NEW); assert(++attempts > 1 || !process.env.CLI_REPLAY_MODE); same('a', value); }";
test.for([
  ['vitest', `it('flaky', { retry: 1 }, ${FLAKY});`],
  ['jest', `jest.retryTimes(1); it('flaky', ${FLAKY});`],
  ['mocha', `it('flaky', ${FLAKY}).retries(1);`],
])('only the attempt that passed is kept: %s', ([runner, tests]) => {
  const project = suiteProject(runner, `let attempts = 0; ${tests}`);
  expectPass(project.record());
  expect(project.read().tests.flaky).toHaveLength(1);
  expectPass(project.replay());
});

test('a call that none of the running tests can be told to have made fails, and says so', () => {
  const project = suiteProject(
    'vitest',
    `
    const jobs = [];
    const timer = setInterval(() => jobs.length === 2 && jobs.splice(0).map((done) => done(cp.spawnSync('tool', [NEW]))), 5);
    afterAll(() => clearInterval(timer));
    for (const n of [1, 2]) it.concurrent('shares a queue', () => new Promise((done) => jobs.push(done)));`,
  );
  expect(project.record()).toMatchObject({
    status: 1,
    output: expect.stringMatching(/cannot tell which of them ran tool[\s\S]*2 failed/),
  });
});

describe('the index of a test file', () => {
  const cli = (project, line) =>
    sh(`node node_modules/cli-replay/dist/cli.cjs ${line}`, project.folder, {
      PATH: `${project.folder}/bin:${process.env.PATH}`,
    });
  const TWO =
    "it('a', () => { run('echo ${A:-one}; echo two'); }); it('b', () => { run('echo ${B:-one}; seq 5000'); });";

  test('is readable, merges in git, and opens as people save it', () => {
    const project = suiteProject('node:test', TWO);
    const git = (line) =>
      expectPass(sh(`git -c user.name=test -c user.email=test@example.com ${line}; echo $?`, project.folder), /^0\n$/m);
    project.record();
    expect(readFileSync(project.index, 'utf8')).toMatch(
      /"args": \["echo .*"\],\n[\s\S]*"stdout": \[\n +"one",\n +"two",\n +""\n/,
    );
    git(
      'init -q -b main && git add __recordings__ && git -c user.name=test -c user.email=test@example.com commit -qm base && git branch other',
    );
    project.record({ A: 'changed' });
    git('commit -qam a && git checkout -q other');
    project.record({ B: 'changed' });
    git('add __recordings__');
    git('commit -qm b');
    git('merge -q -m merge main');
    expect(cli(project, 'check .')).toEqual({ status: 0, output: 'No problems in 2 entries.\n' });

    const saved = `\ufeff// A note.\n${readFileSync(project.index, 'utf8')}`.replaceAll('\n', '\r\n');
    writeFileSync(project.index, saved, 'utf16le');
    expectPass(project.replay());
    expectPass(project.record());
    expect(readFileSync(project.index, 'utf8')).toMatch(/^\/\/ A note\.\r\n/);

    writeFileSync(project.index, '{ "meta": {}, "tests": {');
    for (const result of [project.replay(), project.record(), cli(project, 'check .')])
      expect(result).toMatchObject({ status: 1, output: expect.stringMatching(/a\.test-mjs\.json, line 1.*cut off/) });
    expect(readFileSync(project.index, 'utf8')).toBe('{ "meta": {}, "tests": {');
  });

  test('is read by list, diff and check', () => {
    const project = suiteProject('node:test', TWO);
    project.record({ A: 'old' });
    expect(cli(project, 'list __recordings__').output).toMatch(/tests\["a"\]: tool\nEXIT.*\n +0 +8 B/);
    expect(cli(project, 'diff __recordings__ -- tool')).toMatchObject({
      status: 1,
      output: expect.stringMatching(/-old\n +\+one[\s\S]*1 same, 1 drifted/),
    });
    expect(cli(project, 'diff __recordings__ -- rm')).toMatchObject({
      status: 2,
      output: expect.stringContaining('are of tool'),
    });
    rmSync(join(project.folder, 'a.test.mjs'));
    rmSync(project.index.replace(/json$/, 'content'), { recursive: true });
    expect(cli(project, 'check __recordings__')).toMatchObject({
      status: 1,
      output: expect.stringMatching(/does not exist[\s\S]*a\.test\.mjs is gone/),
    });
  });

  test('keeps the tests that had finished when its recorder was killed', () => {
    const project = suiteProject(
      'node:test',
      `${TWO} it('dies', () => { if (process.env.DIE) process.kill(process.pid, 'SIGKILL'); });`,
    );
    expect(project.record({ DIE: '1' }).status).toBe(1);
    expectPass(project.replay());
    expectPass(project.record({ only: 'dies' }));
    expect([titles(project), existsSync(`${project.index}.pending`)]).toEqual([['a', 'b'], false]);
  });

  test('survives recording without the tool, and grows under record-missing', () => {
    const project = suiteProject(
      'node:test',
      "it('a', () => { cp.spawnSync('tool', [NEW]); if (process.env.MORE) run('echo more'); });",
    );
    project.record();
    const { tests } = project.read();
    expectPass(project.replay({ CLI_REPLAY_MODE: 'record' }), /could not be started, so its answers/);
    expectPass(project.record({ CLI_REPLAY_MODE: 'record-missing', MORE: '1' }));
    expect(project.read().tests.a).toEqual([tests.a[0], expect.objectContaining({ stdout: ['more', ''] })]);
  });

  test('holds the probe of a failed test for the tests that passed thanks to it', () => {
    const project = suiteProject(
      'node:test',
      `let version; const probe = () => (version ??= run('echo 1.2.3'));
      it('fails', () => { probe(); assert.fail(); }); it('passes', () => assert.strictEqual(probe(), '1.2.3'));`,
    );
    project.record();
    expectPass(project.replay({ only: 'passes' }));
  });

  test('goes into the option directory, and loses the value of a new placeholder', () => {
    const project = suiteProject(
      'node:test',
      "it('a', () => { run('echo hunter2'); }); it('b', () => {});",
      "interceptSuite(['tool'], { directory: 'tapes', placeholders: process.env.HIDE && { KEY: 'hunter2' } })",
    );
    project.record();
    expect(cli(project, 'check tapes --placeholder KEY=hunter2').status).toBe(1);
    expectPass(project.record({ HIDE: '1', only: 'b' }));
    expect(readFileSync(join(project.folder, 'tapes/a.test-mjs.json'), 'utf8')).not.toContain('hunter2');
    expectPass(project.replay({ HIDE: '1' }));
  });
});
