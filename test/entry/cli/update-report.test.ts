// The report says only what a run has shown.
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chmodSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bundle, cliPath } from '../../support/processes.js';
import { fingerprint, leave, scratch, writeFiles } from '../../support/scratch.js';
import { updateProject as project } from '../../support/update-project.js';

const PROVEN = 'The tests pass without the real tool.';
const newToken = () => `ghp_${randomBytes(18).toString('hex')}`;

test('a test that fails with the real tool is named, though its old recording replays', () => {
  const suite = project("it('asks', () => assert.equal(ship('a'), 'a'));");
  suite.update();
  const before = fingerprint(suite.recordings);
  writeFiles(suite.tools, { ship: '#!/bin/sh\necho upgraded\n' });
  const failing = suite.update('--all');
  expect(failing.stdout).toMatch(/Recorded 0 tests.*It fails with the real tool\. It keeps its.*> asks\n.*upgraded/s);
  expect([failing.status, failing.stdout.includes(PROVEN)]).toEqual([1, false]);

  rmSync(join(suite.tools, 'ship'));
  const missing = suite.update('--all');
  expect(missing.stdout).toMatch(/ship is not installed.*\n.*> asks\n +To fix: Install it/);
  expect([missing.status, fingerprint(suite.recordings)]).toEqual([1, before]);
});

test('a test that could not be saved is not recorded', () => {
  const suite = project("it('asks', () => ship('a'));");
  mkdirSync(suite.recordings);
  writeFiles(suite.recordings, { 'a.test-js.json.lock': 'in the way' });
  const { status, stdout } = suite.update();
  expect(stdout).toMatch(/Recorded 0 tests.*It was not saved\.\n.*> asks.*in the way of the lock/s);
  expect([status, suite.realRuns()]).toEqual([1, ['a']]);
});

test('does not claim to have kept a tool from running where it could not see that', () => {
  const suite = project(
    `it('by path', () => { ship('direct'); cp.execSync('sh script.sh'); });
     it('has a thread', () => new Promise((done) => new (require('node:worker_threads').Worker)('', { eval: true, execArgv: [] }).on('exit', done)));
     it('forks', () => new Promise((done) => cp.fork('node_modules/.bin/local', { execArgv: [] }).on('exit', done)));`,
    "['ship', 'local']",
  );
  writeFiles(suite.folder, { 'script.sh': `${suite.tools}/ship hidden`, 'node_modules/.bin/local': '' });
  chmodSync(join(suite.folder, 'node_modules/.bin/local'), 0o755);
  const { status, stdout } = suite.update();
  expect([status, stdout.includes(PROVEN)]).toEqual([0, false]);
  expect(stdout).toContain(
    'ship may run unseen, if a process or thread that the tests start (sh, Worker) has its full path.',
  );
  expect(stdout).toContain('local ran for real in replay, through node');
  expect(stdout).toMatch(/No test called local\.\n.*local may run unseen.*finds it in node_modules\/\.bin/);
});

test('the scripts around the tests keep the tool, and no process of the tests reaches it after step 1', () => {
  const suite = project(
    `it('asks', () => { ship('direct'); cp.spawnSync('sh', ['script.sh'], { env: { PATH: process.env.PATH } }); });`,
  );
  writeFiles(suite.folder, { 'script.sh': 'ship hidden' });
  suite.command = ['sh', '-c', 'sh -c "$0" && "$@"', 'ship pretest', ...suite.command];
  expect(suite.update().status).toBe(0);
  expect(suite.realRuns()).toEqual(['pretest', 'direct', 'hidden', 'pretest', 'pretest']);
});

test.for([
  ['a second run that lacks the set-up line', (command) => ['sh', '-c', '"$@" && "$1" b.js', 'sh', ...command]],
  ['a module that is loaded before it', ([node, ...rest]) => [node, '-r', './b.js', ...rest]],
])('the tests are not said to pass without the tool, where %s starts it', ([, around]) => {
  const suite = project("it('asks', () => ship('a'));");
  suite.write("ship('b');", 'b.js');
  suite.command = around(suite.command);
  const { status, stdout } = suite.update();
  expect([status, stdout.includes(PROVEN)]).toEqual([0, false]);
  expect(stdout).toContain('ship ran for real in replay, outside interceptSuite');
});

test('node $npm_execpath is a call of npm, and a call that runs an own script gets a warning', () => {
  const suite = project(
    "it('builds', () => assert.equal(String(cp.execFileSync(process.execPath, [process.env.npm_execpath, 'run', 'build'])), 'run,build'));",
    "['npm']",
  );
  writeFiles(suite.folder, { 'package.json': { scripts: { build: 'node build.js' } } });
  writeFiles(suite.tools, {
    'npm-cli.js':
      "require('fs').appendFileSync(__dirname + '/log', 'npm\\n'); process.stdout.write(process.argv.slice(2).join());",
  });
  suite.env.npm_execpath = join(suite.tools, 'npm-cli.js');
  const { stdout } = suite.update();
  expect(stdout).toMatch(/Recorded 1 test.*npm run build: it runs the project's own code.*pass without the real tool/s);
  expect(suite.realRuns()).toEqual(['npm']);
});

test('each notice of recording is in the report, once', () => {
  const suite = project(
    `it('has a key', () => ship('run', 'cat $KEY_SOURCE'));
     it('is large', () => cp.execFileSync('ship', ['run', 'yes | head -c 2000000'], { maxBuffer: 1e7 }));
     it('logs in', () => { const token = ship('run', 'cat $TOKEN_SOURCE'); if (!fs.existsSync('a.test.js.snapshot')) fs.writeFileSync('a.test.js.snapshot', token); });`,
  );
  const key = execFileSync(process.execPath, [
    '-p',
    "crypto.generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' })",
  ]);
  const token = newToken();
  writeFiles(suite.tools, { key, token });
  Object.assign(suite.env, { KEY_SOURCE: join(suite.tools, 'key'), TOKEN_SOURCE: join(suite.tools, 'token') });
  writeFiles(suite.folder, { '.gitignore': '*.gz\n' });
  execFileSync('git', ['init', '-q'], { cwd: suite.folder });
  const { stdout } = suite.update();
  for (const notice of [/a private key/g, /git ignores \S+\.gz/g, /Masked these/g, /snapshot holds a real credential/g])
    expect(stdout.match(notice), stdout).toHaveLength(1);
  expect(stdout).not.toContain(token);
});

test('a test that fails with the real tool after its replay has used up a file says so', () => {
  const tests = (more) => `it('moves', () => { ship('run', 'mv a b', 'a', 'b'); ${more} });`;
  const suite = project(tests(''));
  writeFiles(suite.folder, { a: 'input' });
  const env = { ...suite.env, CLI_REPLAY_MODE: 'record' };
  execFileSync(suite.command[0], suite.command.slice(1), { cwd: suite.folder, env, stdio: 'ignore' });
  rmSync(join(suite.folder, 'b'));
  writeFiles(suite.folder, { a: 'input' });
  suite.write(tests("assert(!'as recorded');"));
  expect(suite.update().stdout).toMatch(/after a replay of its earlier recording, which overwrites or deletes a\./);
});

test('a file that does not load shows its own error, and no cure', () => {
  const { status, stdout } = project('it(').update();
  expect(stdout).toMatch(/SyntaxError.*No test started, and the test command exits with 1/s);
  expect([status, /To fix|onPath/.test(stdout)]).toEqual([1, false]);
});

test('a test that never started is not taken for one that failed', () => {
  const suite = project(
    "if (!fs.existsSync('ran')) it('once', () => { fs.writeFileSync('ran', ''); ship('a'); }); it('always', () => ship('b'));",
    "['ship'], { onPath: true }",
  );
  const { status, stdout } = suite.update();
  expect(stdout).toMatch(/It did not start in replay\.\n.*> once/);
  expect([status, stdout.includes('onPath')]).toEqual([1, false]);
});

test('a command that watches is refused, and a replay that hangs is ended', () => {
  const suite = project(
    "it('hangs', () => { ship('a'); if (fs.existsSync('hang')) return new Promise(() => setInterval(() => console.log('.'), 50)); });",
  );
  writeFiles(suite.folder, { 'package.json': { scripts: { test: 'jest --watchAll' } }, vitest: '#!/bin/sh\n' });
  chmodSync(join(suite.folder, 'vitest'), 0o755);
  for (const command of [
    ['./vitest', 'watch'],
    ['npm', 'test'],
    ['node', '--test', '--watch'],
  ])
    expect(suite.cli('update', '--', ...command)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('never ends'),
    });
  suite.update();
  writeFiles(suite.folder, { hang: '' });
  const { status, stdout } = suite.update('--timeout', '5');
  expect(stdout).toMatch(/ended after 5 s without progress\. --timeout.*\nStill running:\n.*> hangs/);
  expect(status).toBe(1);
});

test('the plan reaches the tests through a task runner that passes on only its own variables', () => {
  const suite = project("it('asks', () => ship('a'));");
  suite.command = ['env', '-u', 'CLI_REPLAY_UPDATE', ...suite.command];
  expect(suite.update().stdout).toContain(PROVEN);
});

/** Before there is a recording, the real tool answers. */
const STEP = "const real = !fs.existsSync('__recordings__/a.test-js.json');";

test.for([
  [
    'exits while it is recorded',
    "it('asks', () => { ship('a'); process.exit(1); });",
    'It did not end with the real tool.',
  ],
  [
    'has a hook that fails',
    "before(() => ship('login')); after(() => assert.fail()); it('asks', () => {});",
    'Its file fails outside the tests with the real tool.',
  ],
  [
    'exits in replay',
    "it('asks', () => { ship('a'); if (!real) process.exit(1); });",
    'It started in replay, and did not end.',
  ],
  [
    'fails in replay for a reason of its own',
    "it('asks', () => { ship('a'); assert(real); });",
    'It fails in replay, though no call lacked a recorded answer.\n',
  ],
  [
    'is skipped without the tool',
    "it('asks', (context) => process.env.PATH.includes('/path-') ? context.skip() : ship('a'));",
    'and not without, so the code probably looks for it there.',
  ],
  [
    'starts the tool from a script',
    "it('asks', () => { ship('a'); cp.execSync('sh script.sh'); });",
    'Another process starts ship.\n    a.test.js > asks\n    To fix: Add the option onPath: true',
  ],
])('names the cause for a test that %s', ([, tests, cause]) => {
  const suite = project(STEP + tests);
  writeFiles(suite.folder, { 'script.sh': 'ship hidden' });
  const { status, stdout } = suite.update();
  expect([status, stdout]).toEqual([1, expect.stringContaining(cause)]);
});

test('a test that fails in only one of two replays gets no cure', () => {
  // The third run is the first replay.
  const suite = project(
    "it('races', () => { ship('a'); fs.appendFileSync('runs', 'x'); assert(fs.statSync('runs').size !== 3); });",
  );
  const { status, stdout } = suite.update();
  expect(stdout).toMatch(/It failed in one replay and passed in another.*\n.*> races/);
  expect([status, stdout.includes('To fix')]).toEqual([1, false]);
});

test.for([
  ["onMiss: 'passthrough'", "onMiss: 'passthrough'"],
  ['only: () => true', 'only'],
])('says that %s leaves the tool within reach', ([option, name]) => {
  const { stdout } = project("it('asks', () => ship('a'));", `['ship'], { ${option} }`).update();
  expect(stdout).toContain(`ship stays on PATH, since its option ${name} lets calls run for real.`);
});

test('a run of skipped tests proves nothing', () => {
  const { stdout } = project("it.skip('asks', () => ship('a'));").update();
  expect([stdout.includes(PROVEN), stdout]).toEqual([
    false,
    expect.stringContaining('No test ran in the last replay.'),
  ]);
});

test('says that a test was recorded again because it fails on its answers', () => {
  const suite = project("it('asks', () => ship('a'));");
  suite.update();
  writeFiles(suite.tools, { ship: '#!/bin/sh\necho upgraded\n' });
  suite.write("it('asks', () => assert.equal(ship('a'), 'upgraded'));");
  const { status, stdout } = suite.update();
  expect([status, stdout]).toEqual([0, expect.stringContaining('because: it fails on its recorded answers')]);
});

test.for([
  ['vitest watch', 'with vitest watch, the test command watches for changes'],
  [`"${process.execPath}" "${cliPath}" update`, 'the "test" script runs update'],
])('refuses a test script that would never end: %#', ([script, message]) => {
  const suite = project('');
  writeFiles(suite.folder, { 'package.json': { scripts: { test: script } } });
  const { status, stdout, stderr } = suite.cli('update');
  expect([status > 0, stdout + stderr]).toEqual([true, expect.stringContaining(message)]);
});

test("a test's own intercept that records does so only while the real tool is there", () => {
  const suite = project(`const { intercept } = require(${JSON.stringify(join(bundle, 'index.cjs'))});
    it('asks', () => ship('a'));
    it('records', (t) => { t.after(intercept('ship', 'own', { mode: 'record' }).restore); assert.equal(ship('b'), 'b'); });`);
  expect([suite.update().status, suite.realRuns()]).toEqual([0, ['a', 'b']]);
  expect([suite.update('--offline').status, suite.realRuns()]).toEqual([0, []]);
  expect(suite.cli('play', 'own', '--', 'b')).toMatchObject({ status: 0, stdout: 'b\n' });
});

test('the tests are not said to pass where the command hides that one fails', () => {
  const suite = project("it('asks', () => ship('a')); it('breaks', () => assert.fail());");
  suite.command = ['sh', '-c', '"$@" | cat', 'sh', ...suite.command];
  const { stdout } = suite.update();
  expect(stdout).toMatch(/exits with 0 in replay, though these tests fail:\n.*> breaks/);
  expect(stdout).not.toContain('tests pass');
});

test('a test that fails with the real tool beside replayed ones is told of --all, which cures it', () => {
  const suite = project('');
  const server = '$0.server';
  const write = (check) =>
    suite.write(`it('creates', () => ship('run', 'touch ${server}')); it('uses', () => ship('run', '${check} ${server}'));
      it('deletes', () => ship('run', 'rm ${server}'));`);
  write('test -e');
  suite.update();
  write('test -f');
  expect(suite.update().stdout).toMatch(/other tests of its file were replayed.*\n.*> uses\n.*run update --all/);
  expect(suite.update('--all').status).toBe(0);
});

test('a difference that shows in every run is not said to come only now and then', () => {
  const suite = project("it('formats', () => ship('run', 'tr -s x <$3 >new; mv new $3', 'notes'));");
  leave(suite.folder, { notes: `xx ${suite.temporary}/data\n` });
  const { status, stdout } = suite.update();
  expect([status, stdout.includes('now and then')]).toEqual([1, false]);
});

test('a test that outlasts the limit goes on while it makes its recorded calls, and not while it repeats one', () => {
  const suite = project(
    `it('polls', async () => { for (let n = 0; n < 8 || fs.existsSync('hang'); n++) { ship('a'); await new Promise((go) => setTimeout(go, 700)); } });`,
  );
  expect(suite.update('--timeout', '5').stdout).toContain(PROVEN);
  writeFiles(suite.folder, { hang: '' });
  expect(suite.update('--timeout', '5').stdout).toContain('ended after 5 s without progress');
});

test('names the input that a call was recorded again with', () => {
  const asks = (text) =>
    `it('asks', () => cp.execFileSync('ship', ['notes'], { env: { ...process.env, STAGE: '${text}', SAME: '1' } }));`;
  const suite = project(asks('test'));
  leave(suite.folder, { notes: 'a' });
  suite.update();
  suite.write(asks('live'));
  leave(suite.folder, { notes: 'b' });
  expect(suite.update().stdout).toContain('given other input (the file notes, the variable STAGE): ship notes');
});

test('a tool in node_modules/.bin is not proven to be unused, since the scripts around the tests find it there', () => {
  const suite = project("it('asks', () => ship('a'));");
  writeFiles(suite.folder, { 'node_modules/.bin/ship': '' });
  chmodSync(join(suite.folder, 'node_modules/.bin/ship'), 0o755);
  expect(suite.update().stdout).toMatch(/not proven.*\n +ship may run unseen, .* finds it in node_modules\/\.bin/);
});

test('diff skips a call whose variable the test file set as it loaded, and strict does not ask for it', () => {
  const suite = project("process.env.STAGE = 'dev'; it('asks', () => ship('a'));");
  suite.update();
  suite.realRuns();
  suite.env.STAGE = 'prod';
  expect(suite.cli('diff', '.', '--', 'ship').stdout).toContain('skipped: its test gave it STAGE');
  expect(suite.realRuns()).toEqual([]);
  suite.write("it('asks', () => ship('a'));");
  expect(suite.replay()).toBe(0);
});

test('a wrapper that starts the next tool of its name on PATH still finds the real one in a script', () => {
  const suite = project("it('asks', () => ship('a'));");
  const wrapper = scratch({
    ship: '#!/bin/sh\n[ -z "$WRAPPED" ] || exit 9\nIFS=:; for d in $PATH; do [ -x $d/ship ] && [ $d/ship != $0 ] && WRAPPED=1 exec $d/ship "$@"; done',
  });
  chmodSync(join(wrapper, 'ship'), 0o755);
  suite.env.PATH = `${wrapper}:${suite.env.PATH}`;
  suite.command = ['sh', '-c', 'ship pretest && "$@"', 'sh', ...suite.command];
  expect([suite.update().status, suite.realRuns()]).toEqual([0, ['pretest', 'a', 'pretest', 'pretest']]);
});

test('no notice tells of a wait for a call that the new recording no longer has', () => {
  const tests = (calls) =>
    `it('races', () => Promise.all(${JSON.stringify(calls)}.map((args) => require('node:util').promisify(cp.execFile)('ship', args))));`;
  const slow = ['run', 'sleep 0.5'];
  const suite = project(tests([slow, ['quick']]));
  suite.update();
  suite.write(tests([slow]));
  const { stdout } = suite.update();
  expect(stdout).toContain('removed: ship quick');
  expect(stdout).not.toContain('waited');
});

test('a test that masking breaks is told of the label and of keep, which cures it', () => {
  const tests = `it('renders', () => assert.match(ship('run', 'cat manifest'), /c2VzYW1l/));
    it('needs no secret', () => void ship('run', 'cat manifest'));`;
  const [suite, kept] = [project(tests), project(tests, "['ship'], { strict: true, secrets: { keep: ['sesame'] } }")];
  for (const { folder } of [suite, kept]) writeFiles(folder, { manifest: 'kind: Secret\ndata:\n  redis: c2VzYW1l\n' });
  expect(suite.update().stdout).toMatch(
    /1 test: .*made-up value for a secret: secret\.kubernetes#1\.\n.*> renders\n +To fix: .*secrets: \{ keep/,
  );
  expect(kept.update().stdout).toContain(PROVEN);
  expect(kept.cli('check', '.').status).toBe(0);
});
