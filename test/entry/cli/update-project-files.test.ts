import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { gitIn } from '../../support/git-project.js';
import { bundle } from '../../support/processes.js';
import { leave, root, scratch, writeFiles } from '../../support/scratch.js';
import { hashed } from '../../support/strict-calls.js';
import { updateProject } from '../../support/update-project.js';

function repository(tests, files = {}, setup = undefined) {
  const project = updateProject(tests, setup);
  const git = gitIn(project.folder);
  writeFiles(project.folder, { '.gitignore': 'out/\ndist/\n*.log\n', ...files });
  git('init');
  git('add', '.');
  return {
    ...project,
    git,
    clean: () => git('clean', '-dfx', '-e', '__recordings__'),
    runForReal: () => spawnSync(process.execPath, ['a.test.js'], { cwd: project.folder, env: project.env }).status,
    index: () => readFileSync(join(project.recordings, 'a.test-js.json'), 'utf8'),
  };
}

const MAKES = "if (!fs.existsSync('out/shots')) fs.mkdirSync('out/shots', { recursive: true });";
const shoots = (code, tool = '') => `
  it('one', () => { ${code} ship('run', '${tool}echo one >$3', 'out/shots/a.png'); fs.writeFileSync('out/log', 'one'); });
  it('two', () => { ${code} ship('run', '${tool}echo two >$3/shots/b.png', 'out'); });`;

test.for([
  ['the code', shoots(MAKES)],
  ['the tool', shoots('', 'mkdir -p out/shots; ')],
])('where %s makes the folder, update records the same whether or not the tests have run', ([, tests]) => {
  const [fresh, used] = [repository(tests), repository(tests)];
  expect(used.runForReal()).toBe(0);
  for (const project of [fresh, used])
    expect(project.update().stdout).toContain('The tests pass without the real tool.');
  const withoutPauses = (project) =>
    JSON.parse(project.index(), (key, value) => (key === 'timeline' ? undefined : value));
  expect(withoutPauses(used)).toEqual(withoutPauses(fresh));
  expect(readdirSync(used.folder).sort()).toEqual(readdirSync(fresh.folder).sort());
  expect(used.replay()).toBe(0);
  used.clean();
  expect(used.replay()).toBe(0);
});

test('the code that stops making a folder is caught, though an earlier run had left it', () => {
  const project = repository(shoots(MAKES));
  project.runForReal();
  project.update();
  project.clean();
  project.write(shoots(''));
  expect(project.runForReal()).toBe(1);
  expect(project.replay()).toBe(1);
});

test('what the real tool has left in a folder of leftovers is back after update, even where it is not recorded', () => {
  const tests = `it('plans', () => { fs.mkdirSync('out', { recursive: true }); ship('run', 'echo plan >$3', 'out/a.plan'); });`;
  const project = repository(
    tests,
    { 'out/a.plan': 'old' },
    "['ship'], { strict: true, files: { except: ['*.plan'] } }",
  );
  expect(project.update().status).toBe(0);
  expect(JSON.parse(project.index()).tests.plans[0].inputs).toEqual({ out: 'folder' });
  expect(readFileSync(join(project.folder, 'out/a.plan'), 'utf8')).toBe('plan\n');
});

test.for([
  ['only what this update has left', {}, '', true],
  ['an ignored file from before', { 'shots/mine.log': 'mine' }, '', false],
  ['a new file that git does not ignore', {}, "fs.writeFileSync('shots/notes', 'notes');", false],
])('whether update moves a folder aside that holds %s', ([, older, code, isMoved]) => {
  const mark = join(scratch(), 'mark');
  const project = repository(`it('shoots', () => {
    if (fs.existsSync('.cli-replay-aside/shots')) fs.writeFileSync(${JSON.stringify(mark)}, '');
    fs.mkdirSync('shots', { recursive: true }); ship('run', 'echo one >$3', 'shots/a.log'); ${code} });`);
  mkdirSync(join(project.folder, 'shots'));
  leave(project.folder, older);
  expect([project.update().status, existsSync(mark)]).toEqual([0, isMoved]);
});

test('a leftover is none of the run that has the clock ahead', () => {
  const tests = `it('plans', () => void cp.execFileSync('ship', ['run', 'echo $$ >state'], { cwd: 'infra' }));`;
  const { stdout } = repository(tests, { 'infra/main.tf': '' }).update();
  expect(stdout).toMatch(/without the real tool\n\nRecorded 1 test, and kept 0.\nThe tests pass without the real tool/);
});

test('a file that git has come to track is required from the next update on, without the tool', () => {
  const project = repository(`it('lints', () => void ship('lint', 'chart'));`);
  writeFiles(project.folder, { 'chart/a.yaml': 'a' });
  project.update();
  project.git('add', 'chart');
  project.realRuns();
  project.update();
  expect(project.realRuns()).toEqual([]);
  rmSync(join(project.folder, 'chart/a.yaml'));
  expect(project.replay()).toBe(1);
});

/** Makes the recording of the test 'it' what 0.4.0 wrote: each file within reach is an input, and nothing says whose it is. */
function asFormat4(project, inputs) {
  const { meta, tests } = JSON.parse(project.index());
  const hashes = Object.entries(inputs).map(([name, text]) => [name, hashed(text).digest]);
  const call = { ...tests.it[0], project: undefined, inputs: Object.fromEntries(hashes) };
  writeFiles(project.recordings, { 'a.test-js.json': { meta: { ...meta, format_version: 4 }, tests: { it: [call] } } });
  project.realRuns();
}

test('a recording of format 4 compares as it did, until update brings it under the rule without the tool', () => {
  const files = { 'chart/a.yaml': 'a', 'chart/out/cache': 'c', 'out/a': 'new\n' };
  const tests = `it('it', () => { fs.mkdirSync('out', { recursive: true }); ship('run', 'echo new >$4/a', 'chart', 'out'); });`;
  const project = repository(tests, files);
  project.update();
  asFormat4(project, files);
  const replaysWithout = (name) => {
    rmSync(join(project.folder, name), { recursive: true });
    const status = project.replay();
    writeFiles(project.folder, files);
    return status === 0;
  };
  expect(replaysWithout('chart/a.yaml')).toBe(true);
  expect(replaysWithout('out')).toBe(false);
  expect(project.update('--offline').stdout).toContain('The tests pass without the real tool.');
  expect(project.realRuns()).toEqual([]);
  expect(replaysWithout('chart/a.yaml')).toBe(false);
  expect(replaysWithout('out')).toBe(true);
  writeFiles(project.folder, { 'chart/out/cache': 'other', 'out/a': 'of a real run' });
  expect(project.replay()).toBe(0);
});

test('update says that only the tool can add the files of a cwd to a recording of format 4', () => {
  const project = repository(`it('it', () => void cp.execFileSync('ship', ['plan'], { cwd: 'infra' }));`, {
    'infra/main.tf': '',
  });
  project.update();
  asFormat4(project, {});
  const before = project.index();
  expect(project.update().stdout).toMatch(/recorded without some files of the project.*--all/);
  expect(project.realRuns()).toEqual([]);
  expect(project.index()).toBe(before);
});

test('the report names a pattern only if it fits in no test file', () => {
  const project = repository(
    `it('a', () => void ship('a'));`,
    { 'chart/a.yaml': '' },
    "['ship'], { inputs: ['!*.yaml', '!*.yml'] }",
  );
  project.write(`it('b', () => void ship('b', 'chart'));`, 'b.test.js');
  const { stdout } = project.cli(
    'update',
    '--',
    process.execPath,
    '-r',
    './setup.cjs',
    '--test',
    'a.test.js',
    'b.test.js',
  );
  expect(stdout.match(/the pattern \S+|more such/g)).toEqual(['the pattern "!*.yml"']);
});

test('a generated name is not stored as it is', () => {
  // It draws until the name has digits inside, since one that reads as words counts as chosen.
  const project = repository(
    `it('it', () => { fs.mkdirSync('out', { recursive: true }); let job; do job = fs.mkdtempSync('out/job-'); while (!/\\d\\D+\\d\\D/.test(job) && !fs.rmdirSync(job)); fs.writeFileSync(job + '/in', 'a'); ship('run', 'mkdir $3/sub; cp $3/in $3/sub/copy', job); assert.equal(fs.readFileSync(job + '/sub/copy', 'utf8'), 'a'); });`,
  );
  const { stdout } = project.update();
  expect(project.replay(), stdout).toBe(0);
  project.clean();
  expect(project.replay()).toBe(0);
  expect(project.index()).not.toMatch(/job-\w{6}/);
});

test('what one call builds unasked, and the next one names, may be absent in a fresh checkout', () => {
  const project = repository(
    `it('it', () => { ship('run', 'mkdir -p dist; echo app >dist/app.js'); ship('run', 'cat $3/app.js', 'dist'); });`,
  );
  project.update();
  project.clean();
  expect(project.replay()).toBe(0);
});

test("the report says that a folder which the tests do not make is taken for the tool's", () => {
  const project = repository(`it('it', () => void ship('run', 'echo plan >$3', 'out/a.plan'));`);
  mkdirSync(join(project.folder, 'out'));
  expect(project.update().stdout).toContain('the tests do not make the folder out');
});

test.for([['dist'], ['dist/a.js']])(
  'a recording of format 4 keeps the hashes of %s, where that is not built',
  ([named]) => {
    const project = repository(`it('it', () => void ship('lint', '${named}'));`);
    project.update();
    asFormat4(project, { 'dist/a.js': 'a' });
    project.update();
    writeFiles(project.folder, { 'dist/a.js': 'a' });
    expect(project.replay()).toBe(0);
    writeFiles(project.folder, { 'dist/a.js': 'other' });
    expect(project.replay()).toBe(1);
  },
);

test('under mocha, an ignored file that a test file writes as it loads is an input', () => {
  const project = repository('', { 'chart/a.yaml': '' });
  const mocha = (text, CLI_REPLAY_MODE) => {
    writeFiles(project.folder, {
      'setup.cjs': `exports.mochaHooks = require(${JSON.stringify(join(bundle, 'mocha.cjs'))}).interceptSuite(['ship'], { strict: true });`,
      'a.test.js': `require('fs').writeFileSync('chart/vars.log', '${text}');
        it('it', () => void require('child_process').execFileSync('ship', ['lint', 'chart']));`,
    });
    const args = [join(root, 'node_modules/mocha/bin/mocha.js'), '-t', '0', '-r', './setup.cjs', 'a.test.js'];
    return spawnSync(process.execPath, args, { cwd: project.folder, env: { ...project.env, CLI_REPLAY_MODE } }).status;
  };
  expect([mocha('good', 'record'), mocha('good', 'replay'), mocha('bad', 'replay')]).toEqual([0, 0, 1]);
});

test("a call may name git's own files in a repository that the tool has made in the project", () => {
  const makes = 'mkdir -p $3/.git/refs $3/.git/logs; echo ref >$3/.git/HEAD; echo $$ >$3/.git/logs/HEAD';
  const project = repository(`it('it', () => {
    fs.rmSync('out', { recursive: true, force: true });
    ship('run', '${makes}', 'out');
    cp.execFileSync('ship', ['rm', '.git/logs/HEAD'], { cwd: 'out' });
  });`);
  expect(project.update().status).toBe(0);
  expect(JSON.parse(project.index()).tests.it[1].inputs).toBeUndefined();
});
