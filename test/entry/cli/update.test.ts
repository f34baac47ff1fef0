import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { isRunning } from '../../../src/base/platform/procfs.js';
import { cli, watch } from '../../support/processes.js';
import { fingerprint, scratch, writeFiles } from '../../support/scratch.js';
import { updateProject as project } from '../../support/update-project.js';

test('records once, learns, proves, and then records only what is stale, by its smallest unit', () => {
  const tests = ({ alone = 'alone', inBlock = 'second', gone = "it('gone', () => ship('gone'));" } = {}) => `
    it('varies', () => { const id = String(Math.random()).slice(2, 12); assert.equal(ship('tag', id), 'tag ' + id); });
    it('alone', () => ship('${alone}'));
    ${gone}
    describe('block', () => { before(() => ship('login')); it('first', () => ship('first')); it('second', () => ship('${inBlock}')); });`;
  const suite = project(tests());
  const first = suite.update();
  expect(first.stdout).toMatch(
    /\[1\/3\].*\[2\/3\].*\[3\/3\].*Recorded 5 tests, and kept 0\.\nWhat varies.*ship tag '\{\{\$NUMBER\}\}': an argument.*pass without the real tool/s,
  );
  expect([first.status, suite.realRuns(), suite.replay()]).toEqual([
    0,
    ['tag', 'alone', 'gone', 'login', 'first', 'second'],
    0,
  ]);

  const before = fingerprint(suite.recordings);
  expect(suite.update()).toMatchObject({ status: 0, stdout: expect.stringContaining('Recorded 0 tests, and kept 5.') });
  expect([suite.realRuns(), fingerprint(suite.recordings)]).toEqual([[], before]);

  suite.write(tests({ alone: 'changed', inBlock: 'other', gone: '' }));
  expect(suite.update()).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Recorded 3 tests, and kept 1\. Dropped \d obsolete calls?/),
  });
  expect([suite.realRuns(), suite.replay()]).toEqual([['changed', 'login', 'first', 'other'], 0]);

  expect([suite.update('--all').status, suite.realRuns().length, readdirSync(suite.temporary)]).toEqual([0, 5, []]);
});

test('names the cause and the cure for each test that does not replay', () => {
  const { status, stdout } = project(
    `it('looks', () => { assert(process.env.PATH.split(':').some((folder) => fs.existsSync(folder + '/ship'))); ship('found'); });
     it('fails too', () => assert.equal(ship('c'), 'b'));
     it('fails', () => assert.equal(ship('a'), 'b'));
     it('computes', () => { const n = process.pid + 100000; assert.equal(ship('double', n), String(n * 2)); });
     it('grows', () => { fs.appendFileSync('count', 'x'); ship(...fs.readFileSync('count', 'utf8')); });`,
  ).update();
  expect(status).toBe(1);
  expect(stdout).toMatch(/looks for it there\.\n.*> looks\n +To fix: Add the option onPath: true/);
  expect(stdout).toMatch(/2 tests: Each fails with the real tool\.\n.*> fails too\n.* > fails\n/);
  expect(stdout).toMatch(/> grows\n +no answer for: ship x x.*normalize/s);
  expect(stdout).toMatch(/other values in each run.*\n.*> computes\n.*make that value constant/);
});

test('notices a tool that another process starts, and does not run it again', () => {
  const suite = project(
    `it('scripts', () => { ship('direct'); fs.writeFileSync('run.sh', 'ship hidden || true'); cp.execSync('sh run.sh'); });`,
  );
  expect(suite.update().stdout).toMatch(/Another process than the test's starts ship.*onPath: true/);
  expect(suite.realRuns()).toEqual(['direct', 'hidden']);
});

test.each(['SIGTERM', 'SIGKILL'])(
  '%s stops all that update started, and leaves only whole recordings',
  async (signal) => {
    const suite = project(
      `it('quick', () => ship('quick'));
     it('slow', () => {
       process.on('SIGTERM', () => {});
       const { pid } = cp.spawn('sleep', ['600'], { detached: true });
       fs.writeFileSync('draft', JSON.stringify([process.pid, pid])); fs.renameSync('draft', 'waiting');
       return new Promise(() => setInterval(() => { if (fs.existsSync('stopped')) try { ship('late'); } catch {} }, 20));
     });`,
    );
    // As npm does, this shell passes no signal on.
    const direct = suite.command;
    suite.command = ['sh', '-c', '"$@"; exit $?', 'sh', ...direct];
    const child = suite.start();
    const ended = watch(child);
    await vi.waitUntil(() => existsSync(join(suite.folder, 'waiting')), { timeout: 60_000 });
    const pids = JSON.parse(readFileSync(join(suite.folder, 'waiting'), 'utf8'));
    child.kill(signal);
    await vi.waitUntil(() => !isRunning(pids[1]), { timeout: 60_000 });
    suite.write('', 'stopped');
    expect(await ended).toMatchObject(
      signal === 'SIGKILL' ? { signal } : { code: 143, stderr: expect.stringContaining('The recordings are whole') },
    );
    await vi.waitUntil(() => !isRunning(pids[0]) && readdirSync(suite.temporary).length === 0, { timeout: 60_000 });
    suite.write("it('quick', () => ship('quick'));");
    expect([suite.update().status, suite.realRuns(), cli(['check', suite.folder]).status]).toEqual([0, ['quick'], 0]);
  },
);

test('the test command is words, and no shell reads them', () => {
  const cwd = scratch();
  const script = "require('fs').writeFileSync('seen', process.argv[1])";
  const { status, stderr } = cli(['update', '--', process.execPath, '-e', script, '$(touch x); *'], { cwd });
  expect([status, readdirSync(cwd), readFileSync(join(cwd, 'seen'), 'utf8')]).toEqual([2, ['seen'], '$(touch x); *']);
  expect(stderr).toContain('no test file of that command ran with interceptSuite');
  expect(cli(['update', '--', 'npx vitest run']).stderr).toContain('Give the test command as words');
});

test("the default command is the package's test script", () => {
  const suite = project("it('asks', () => ship('a'));");
  expect(suite.cli('update')).toMatchObject({ status: 2, stderr: expect.stringContaining('"test" script') });
  writeFiles(suite.folder, { 'package.json': { scripts: { test: 'node -r ./setup.cjs a.test.js' } } });
  expect([suite.cli('update').status, suite.realRuns(), suite.replay()]).toEqual([0, ['a'], 0]);
});

test('files that move after -- in one test may move in the same kind of listing in the others, and in no other', () => {
  const tests = (removed, joined) => `
    const turn = Number(fs.existsSync('turn')); for (const name of ['turn', ...'abcxyz']) fs.writeFileSync(name, '');
    it('shows it', () => ship('rm', '--', ...(turn ? ['b', 'a', 'c'] : ['a', 'b', 'c'])));
    it('is lucky', () => ship('rm', '--', ...${JSON.stringify(removed)}));
    it('joins', () => ship('join', '--', ...${JSON.stringify(joined)}));`;
  const [order, other] = [
    ['x', 'y', 'z', '.'],
    ['z', 'x', 'y', '.'],
  ];
  const suite = project(tests(order, order));
  expect([suite.update().status, suite.realRuns()]).toEqual([0, ['rm', 'rm', 'join']]);
  suite.write(tests(other, order));
  expect(suite.replay()).toBe(0);
  for (const changed of [tests(order, other), tests(['x', 'y', '.', 'z'], order)]) {
    suite.write(changed);
    expect(suite.replay()).toBe(1);
  }
});
