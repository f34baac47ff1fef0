// What `update` keeps, drops and leaves behind.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fingerprint, leave, writeFiles } from '../../support/scratch.js';
import { updateProject as project } from '../../support/update-project.js';

const PROVEN = 'The tests pass without the real tool.';
const logOut = (suite) => writeFiles(suite.tools, { ship: '#!/bin/sh\necho auth required\n' });

test.for(['whoami', '--version'])('a set-up that runs %s is not replaced where a test fails on its result', (word) => {
  const suite = project(`let seen; before(() => { seen = ship('${word}'); });
    it('reads', () => assert.equal(seen, '${word}')); it('needs nothing', () => {});`);
  suite.update();
  const before = fingerprint(suite.recordings);
  logOut(suite);
  const { status, stdout } = suite.update('--all');
  expect(stdout).toMatch(/It fails with the real tool.*\n.*> reads\n/);
  expect([status, fingerprint(suite.recordings)]).toEqual([1, before]);
});

test('a test is not replaced without the version that its set-up saw', () => {
  const suite = project(`let version; before(() => { version = ship('--version'); });
    it('follows', () => ship(version === '--version' ? 'old way' : 'new way')); it('pins', () => assert.equal(version, '--version'));`);
  suite.update();
  logOut(suite);
  expect([suite.update('--all').status, suite.replay()]).toEqual([1, 0]);
});

test('a new test that skips itself does not hold its set-up back', () => {
  const tests = (more) => `before(() => ship('--version')); it('asks', () => ship('a')); ${more}`;
  const suite = project(tests(''));
  suite.update();
  logOut(suite);
  suite.write(tests("it('probes', (t) => { ship('b'); t.skip(); });"));
  const { status, stdout } = suite.update('--all');
  expect([status, stdout]).toEqual([
    0,
    expect.stringContaining('probes: it skipped itself with the real tool, and will in each replay'),
  ]);
});

test('the set-up of one block is saved although a test of another fails', () => {
  const suite = project(`describe('good', () => { before(() => ship('run', 'echo $WORD')); it('passes', () => {}); });
    describe('bad', () => it('fails', () => assert.equal(process.env.WORD, 'old')));`);
  suite.env.WORD = 'old';
  suite.update();
  suite.env.WORD = 'new';
  suite.update('--all');
  expect(readFileSync(join(suite.recordings, 'a.test-js.json'), 'utf8')).toContain('"new"');
});

test('a first recording of a set-up that a test fails on is replaced by the next update', () => {
  const suite = project(`let seen; before(() => { seen = ship('run', 'echo $WHO'); });
    it('reads', () => assert.equal(seen, 'ada')); it('needs nothing', () => {});`);
  suite.env.WHO = 'nobody';
  expect(suite.update().status).toBe(1);
  suite.env.WHO = 'ada';
  expect([suite.update().status, suite.replay()]).toEqual([0, 0]);
});

test('a test that skips itself is recorded, until it has passed once', () => {
  const suite = project(
    "it('converts', (t) => { const version = ship('run', 'echo $VERSION'); if (version < 3) return t.skip(); ship('convert'); });",
  );
  const updateWith = (VERSION) => {
    Object.assign(suite.env, { VERSION });
    const { status, stdout } = suite.update('--all');
    expect([status, suite.replay()], stdout).toEqual([0, 0]);
    const calls = JSON.parse(readFileSync(join(suite.recordings, 'a.test-js.json'), 'utf8')).tests.converts;
    return { stored: calls[0].stdout[0], stdout };
  };
  expect(['1', '2', '3'].map((version) => updateWith(version).stored)).toEqual(['1', '2', '3']);
  expect(updateWith('1')).toEqual({
    stored: '3',
    stdout: expect.stringContaining('skipped itself with the real tool'),
  });
});

test.for([
  ['is not declared', "if (process.env.MAC) it('on a Mac', () => ship('run', 'seq 9000'));"],
  ['makes no call', "it('on a Mac', () => process.env.MAC && ship('run', 'seq 9000'));"],
])('the recording of a test that %s here is named, and a copy of it replays', ([, tests]) => {
  const suite = project(`${tests} it('anywhere', () => ship('a'));`);
  suite.env.MAC = '1';
  suite.update();
  const before = fingerprint(suite.recordings).filter(([name]) => !name.endsWith('.gitattributes'));
  delete suite.env.MAC;
  const [, copy] = /Dropped recordings:\n +a\.test\.js > on a Mac\n +A copy is kept in (.*)/.exec(
    suite.update().stdout,
  );
  expect(before.length).toBeGreaterThan(1);
  for (const [name, , , text] of before) expect(readFileSync(join(copy, suite.recordings, name), 'latin1')).toBe(text);
});

test.for([[], ['--offline']].map((flags) => [flags]))(
  'a golden file never gets the result of a miss, with %j',
  ([flags]) => {
    const suite = project("it('asks', () => ship('a'));");
    suite.update();
    suite.write(`it('asks', () => ship('a'));
    it('compares', () => {
      const { stdout } = cp.spawnSync('ship', ['b'], { encoding: 'utf8' });
      if (!fs.existsSync('golden')) fs.writeFileSync('golden', String(stdout));
      assert.equal(String(stdout), fs.readFileSync('golden', 'utf8'));
    });`);
    const { status } = suite.update(...flags);
    const golden = join(suite.folder, 'golden');
    expect([status, existsSync(golden) && readFileSync(golden, 'utf8')]).toEqual(
      flags.length > 0 ? [1, false] : [0, 'b\n'],
    );
  },
);

test('the real run finds a file that a replay had moved before it missed', () => {
  const tests = (more) => `it('moves', () => { ship('run', 'mv a b', 'a', 'b'); ${more} fs.renameSync('b', 'a'); });`;
  const suite = project(tests(''));
  leave(suite.folder, { a: 'input' });
  suite.update();
  suite.write(tests("ship('more');"));
  const { status, stdout } = suite.update();
  expect([status, readFileSync(join(suite.folder, 'a'), 'utf8')], stdout).toEqual([0, 'input']);
});

test('a call that a failed test makes afterwards, and never kills, does not keep the run from ending', () => {
  const suite = project(`it('serves', () => new Promise((done) => {
      setTimeout(() => { const child = cp.spawn('ship', ['run', 'echo up; exec sleep 600']).on('close', done); child.stdout.on('data', () => process.env.FAIL || child.kill()); });
      assert(!process.env.FAIL);
    }));
    it('comes later', () => new Promise((done) => setTimeout(done, 10)));`);
  expect(suite.update().status).toBe(0);
  const [node, ...args] = suite.command;
  const { status } = spawnSync(node, args, {
    cwd: suite.folder,
    env: { ...suite.env, FAIL: '1' },
    timeout: 60_000,
    encoding: 'utf8',
  });
  expect(status).toBe(1);
});

test('a program beside the tool finds its files by its own path', () => {
  const suite = project(
    `it('asks', () => {
    assert.equal(cp.execFileSync('neighbour', ['a b'], { encoding: 'utf8' }), 'data a b');
    cp.execFileSync(process.execPath, [String(cp.execSync('command -v script')).trim()]);
  });`,
    "['tool']",
  );
  writeFiles(suite.tools, {
    'lib/data': 'data',
    'bin/tool': '',
    'bin/script': '#!/usr/bin/env node\n',
    'bin/neighbour': '#!/bin/sh\ncat "$(dirname "$0")/../lib/data"; printf " %s" "$1"',
  });
  for (const name of ['tool', 'neighbour', 'script']) chmodSync(join(suite.tools, 'bin', name), 0o755);
  suite.env.PATH = `${suite.tools}/bin:${process.env.PATH}`;
  const { status, stdout } = suite.update();
  expect(status, stdout).toBe(0);
});

test('sixty tests with one cause take a few lines, and no look at the clock', () => {
  const suite = project(`for (let n = 0; n < 60; n++) it('looks ' + n, () => {
    assert(process.env.PATH.split(':').some((folder) => fs.existsSync(folder + '/ship'))); ship('found'); });`);
  const { stdout } = suite.update();
  expect(stdout).toMatch(
    /attention:\n +60 tests: .*looks for it there\.\n(?:.*> looks \d\n){3} +and 57 more\n +To fix: Add the option onPath/,
  );
  expect(stdout).not.toMatch(/clock|runner's output/);
  expect(stdout.split('\n').length).toBeLessThan(20);
  expect(suite.update('--verbose').stdout).toContain('a.test.js > looks 59');
});

test('tests that each miss another call have one cause, with one example', () => {
  const suite = project(
    "for (let n = 0; n < 9; n++) it('asks ' + n, () => fs.existsSync('__recordings__/a.test-js.json') ? ship('other', n) : ship('a'));",
  );
  const { stdout } = suite.update();
  expect(stdout).toContain('9 tests: Its calls differ');
  expect(stdout.match(/no answer for/g)).toHaveLength(1);
});

test.for([
  [
    'a program that does not exist',
    "it('asks', () => { ship('a'); cp.spawnSync('no-such-program'); cp.spawnSync('./absent'); });",
    "['ship']",
  ],
  [
    'a line with such a program',
    "it('asks', () => { ship('a'); assert.throws(() => cp.execSync('no-such-program', { stdio: 'pipe' })); });",
    "['ship']",
  ],
  ['a command that this run does not call', "it('asks', () => ship('a'));", "['ship', 'other']"],
])('%s is no doubt', ([, tests, setup]) => expect(project(tests, setup).update().stdout).toContain(PROVEN));

test('a call by the full path of the tool is a doubt, since the code may look for that file', () => {
  const suite = project(`it('asks', () => cp.execFileSync(fs.readFileSync('path', 'utf8'), ['a']));`);
  leave(suite.folder, { path: join(suite.tools, 'ship') });
  const { status, stdout } = suite.update();
  expect(stdout).toMatch(/not proven.*\n +ship is called by its full path/);
  expect(status).toBe(0);
});

test('a filter may leave out every call of a recorded command, but a command that nothing calls is a doubt', () => {
  const suite = project("it('asks', () => ship('a')); it('other', () => {});");
  const [node, ...rest] = suite.command;
  const filtered = () => suite.cli('update', '--', node, '--test-name-pattern=other', ...rest).stdout;
  expect(filtered()).toContain('No test called ship.');
  suite.update();
  expect(filtered()).toContain(PROVEN);
});

test.for([
  ['test/a.sh', 'echo', '{ strict: true }', undefined],
  ['test/a.sh', 'echo', '{}', 'With strict: true, a change'],
  ['test/a.sh', '. ../lib.sh', '{ strict: true }', 'but not to what it loads'],
  ['bin/a.sh', 'echo', '{ strict: true }', 'but not to what it loads'],
  ['bin/a.sh', 'echo', '{}', 'so a bug there passes'],
])('the script %s with %j, under %s, gets one notice at most', ([name, text, options, notice]) => {
  const suite = project(
    `for (let n = 0; n < 15; n++) it('runs ' + n, () => cp.spawnSync('bash', ['${name}', n]));`,
    `['bash'], ${options}`,
  );
  leave(suite.folder, { [name]: text });
  const notices = suite.update().stdout.match(/.*: it runs .*/g) ?? [];
  expect(notices).toEqual(notice ? [expect.stringContaining(notice)] : []);
});

test('an index that is cut short is named once, with its cure', () => {
  const suite = project("it('asks', () => ship('a')); it('tells', () => ship('b'));");
  writeFiles(suite.recordings, { 'a.test-js.json': '{ "meta": {}, "tests": { "asks": [' });
  const { status, stdout } = suite.update();
  expect(stdout).toMatch(/2 tests.*a\.test-js\.json.*cut off.*\n(?:.* > .*\n)+ +To fix: restore the file/);
  expect(stdout.match(/cut off/g), stdout).toHaveLength(1);
  expect([status, stdout.includes('No test called'), suite.realRuns()]).toEqual([1, false, []]);
});

test('an index with conflict markers tells of update --offline', () => {
  const suite = project('');
  writeFiles(suite.recordings, { 'a.test-js.json': '{ "meta": {},\n<<<<<<< ours\n=======\n>>>>>>> theirs\n}' });
  const { stdout, stderr } = suite.cli('check', '.');
  expect(stdout + stderr).toContain('run npx cli-replay update --offline, which keeps the tests of both sides');
});

test.for([
  ['vitest', ['test', '--', '-w'], true],
  ['mocha -w', ['test'], true],
  ['jest -w 2', ['test'], false],
  ['vitest', ['-w', 'app', 'test'], false],
])('whether -w is refused for the script %j and npm %j', ([script, args, isRefused]) => {
  const suite = project('');
  writeFiles(suite.folder, { 'package.json': { scripts: { test: script } } });
  writeFiles(suite.tools, { npm: '#!/bin/sh\n' });
  chmodSync(join(suite.tools, 'npm'), 0o755);
  expect(suite.cli('update', '--', 'npm', ...args).stderr.includes('with -w, the test command watches')).toBe(
    isRefused,
  );
});
