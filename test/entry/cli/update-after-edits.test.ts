// Everyday changes to the tests cost no real run without need, and give a report that can be reviewed.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fingerprint, writeFiles } from '../../support/scratch.js';
import { updateProject as project } from '../../support/update-project.js';

test('renamed tests and blocks keep their recordings, even where only a later call tells them apart', () => {
  const tests = ([a, b, c, block, server]) => `
    it('${a}', () => { ship('init'); ship('push', 'a'); });
    it('${b}', () => { ship('init'); ship('push', 'b'); });
    it('${c}', () => { ship('init'); ship('push', 'c'); });
    describe('${block}', () => { before(() => ship('login')); it('inside', () => ship('inside')); });
    describe('${server}', () => {
      let child;
      const ask = (line) => new Promise((done, fail) => {
        child ??= cp.spawn('ship', ['run', 'cat']);
        child.once('error', fail).stdout.once('data', done);
        child.stdin.on('error', () => {}).write(line + '\\n');
      });
      it('first', () => ask('first'));
      it('second', async () => { await ask('second'); await new Promise((done) => child.on('close', done).stdin.end()); });
    });`;
  const suite = project(tests(['one', 'two', 'three', 'account', 'server']));
  suite.update();
  suite.realRuns();
  suite.write(tests(['z', 'y', 'x', 'user', 'daemon']));
  const { status, stdout } = suite.update();
  expect(stdout).toContain('a.test.js > z, from a.test.js > one');
  expect([status, suite.realRuns(), suite.replay()], stdout).toEqual([0, [], 0]);
  expect(readFileSync(join(suite.recordings, 'a.test-js.json'), 'utf8')).not.toMatch(/account|server|three/);
});

test('a moved file takes its recordings and their content along, and the old index goes', () => {
  const kept = "ship('at', 'import'); it('is large', () => assert(ship('run', 'seq 5000').endsWith('5000')));";
  const suite = project(`${kept} it('goes', () => ship('goes'));`);
  suite.update();
  suite.realRuns();
  rmSync(join(suite.folder, 'a.test.js'));
  suite.write(`${kept} it('is new', () => ship('new'));`, 'moved/b.test.js');
  suite.command[3] = 'moved/b.test.js';
  const { status, stdout } = suite.update();
  expect([status, suite.replay(), suite.cli('check', '.').status, existsSync(suite.recordings)], stdout).toEqual([
    0,
    0,
    0,
    false,
  ]);
  expect(suite.realRuns()).toEqual(['at', 'run', 'new']);
});

test('a moved file whose tests are as they were needs no tool', () => {
  const tests = "ship('at', 'import'); it('is large', () => assert(ship('run', 'seq 5000').endsWith('5000')));";
  const suite = project(tests);
  suite.update();
  suite.realRuns();
  renameSync(join(suite.folder, 'a.test.js'), join(suite.folder, 'b.test.js'));
  suite.command[3] = 'b.test.js';
  expect([suite.update().status, suite.realRuns(), suite.replay()]).toEqual([0, [], 0]);
  expect(readdirSync(suite.recordings)).toEqual(['b.test-js.content', 'b.test-js.json']);
});

test('a new test borrows nothing from a living one, nor from one whose calls do not fit', () => {
  const living = "it('lives', () => ship('push'));";
  const suite = project(`${living} it('old', () => { ship('tag'); ship('more'); });`, "['ship']");
  suite.update();
  suite.realRuns();
  suite.write(`${living} it('copy', () => ship('push')); it('shorter', () => ship('tag'));`);
  const { stdout } = suite.update();
  expect([suite.realRuns(), stdout.includes('Carried over')]).toEqual([['push', 'tag'], false]);
  expect(stdout).toContain('Dropped 2 obsolete calls');
});

test('--offline lists what would run for real, with the reason, and changes nothing', () => {
  const tests = (word, more) => `it('same', () => ship('same')); ${more}
    describe('block', () => { before(() => ship('login')); it('edited', () => ship('${word}')); it('beside', () => ship('beside')); });`;
  const suite = project(tests('old', "it('gone', () => ship('gone'));"));
  suite.update();
  suite.realRuns();
  const before = fingerprint(suite.recordings);
  suite.write(tests('new', "it('added', () => { cp.spawnSync('sh', ['script.sh']); ship('added'); });"));
  writeFiles(suite.folder, { 'script.sh': 'ship hidden' });
  const { status, stdout } = suite.update('--offline');
  expect(stdout).toMatch(/3 tests would run for real:\n.*> added\n +because: it has no recording/);
  expect(stdout).toMatch(/> edited\n +because: no answer for: ship new\n.*> beside\n +because: its block is recorded/);
  expect([status, suite.realRuns(), fingerprint(suite.recordings)]).toEqual([1, [], before]);
});

test('says why a test was recorded again, and which calls have changed', () => {
  const calls = (...words) => `it('works', () => { for (const args of ${JSON.stringify(words)}) ship(...args); });`;
  const drifts = ['run', 'echo $$'];
  const suite = project(calls(['a'], ['b'], ['gone'], drifts));
  suite.update();
  suite.write(calls(['b'], ['a'], drifts, ['new']));
  expect(suite.update().stdout).toContain(`Recorded again:
  a.test.js > works
    because: no answer for: ship new
    answered differently: ship run 'echo $$'
    added: ship new
    removed: ship gone
    moved: ship a, now after ship b
`);
});

test('names the file that the tool wrote unasked', () => {
  const source = `it('builds', () => {
    ship('run', 'mkdir -p out; echo 1 >out/$(echo main).js');
    fs.readFileSync('out/main.js'); fs.rmSync('out', { recursive: true });
  });`;
  const suite = project(source);
  const [, option] = /To fix: Add (files: .*\]\s*\})/.exec(suite.update().stdout);
  expect(option).toBe('files: { also: ["out/main.js"] }');
  expect(project(source, `['ship'], { ${option} }`).update().status).toBe(0);
});

test('a miss prints the command to type', () => {
  const suite = project("it('asks', () => ship('a'));");
  const advice = (env) =>
    /run (npx cli-replay update.*?), or/.exec(
      spawnSync(suite.command[0], suite.command.slice(1), { cwd: suite.folder, env, encoding: 'utf8' }).stdout,
    )[1];
  expect(advice({})).toBe('npx cli-replay update -- node -r ./setup.cjs a.test.js');
  writeFiles(suite.folder, { 'package.json': { scripts: { test: 'x', 'test:unit': 'y' } }, 'pnpm-lock.yaml': '' });
  expect(advice({})).toBe('npx cli-replay update');
  expect(advice({ npm_lifecycle_event: 'test:unit' })).toBe('npx cli-replay update -- pnpm run test:unit');
});

test('a renamed test takes its large output along', () => {
  const tests = (title) => `it('${title}', () => assert(ship('run', 'seq 5000').endsWith('5000')));`;
  const suite = project(tests('before'));
  suite.update();
  suite.realRuns();
  suite.write(tests('after'));
  expect([suite.update().status, suite.realRuns(), suite.replay()]).toEqual([0, [], 0]);
});

test('a file that was moved and changed at once leaves no old index', () => {
  const suite = project("it('asks', () => ship('a'));");
  suite.update();
  rmSync(join(suite.folder, 'a.test.js'));
  suite.write("it('asks', () => ship('b'));", 'b.test.js');
  suite.command[3] = 'b.test.js';
  expect([suite.update().status, readdirSync(suite.recordings), suite.replay()]).toEqual([0, ['b.test-js.json'], 0]);
});
