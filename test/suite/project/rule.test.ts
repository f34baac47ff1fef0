import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { MAX_FOLLOWED } from '../../../src/base/model/limits.js';
import { gitProject } from '../../support/git-project.js';
import { cli } from '../../support/processes.js';
import { writeFiles } from '../../support/scratch.js';

const IGNORE = { '.gitignore': 'out/\ndist/\n.cache/\n*.swp\n.env\n' };
const naming = (...words) => ({ it: ({ sh }) => sh('true', { words }) });
const runningIn = (cwd, script = 'true') => ({ it: ({ sh, folder }) => sh(script, { cwd: join(folder, cwd) }) });
const remove = (name) => (suite) => rmSync(join(suite.folder, name), { recursive: true });
const write = (name) => (suite) => suite.write({ [name]: 'other' });
const PASSES = undefined;

/** Records, makes the change, and returns the first difference of a strict replay. */
async function differenceAfter(suite, tests, change, options) {
  expect((await suite.record(tests, options)).errors).toEqual({});
  expect((await suite.strict(tests, options)).errors).toEqual({});
  change(suite);
  const { it, ...others } = (await suite.strict(tests, options)).errors;
  expect(others).toEqual({});
  return it && (/: (the (?:file|folder) .*)/.exec(it)?.[1] ?? it);
}

describe('which files are inputs', () => {
  const files = () =>
    gitProject(
      {
        ...IGNORE,
        'chart/a.yaml': 'a',
        'chart/deep/b.yaml': 'b',
        'chart/forced.swp': '',
        'chart/README.md': '',
        'compose.yaml': '',
        'modules/m.tf': '',
      },
      { 'chart/draft': '', 'chart/old.swp': '', 'chart/.cache/c': '', 'dist/main.js': '', '.env': '' },
    );

  describe.for([
    ['names it', naming('chart'), 'chart/'],
    ['runs in it', runningIn('chart'), ''],
  ])('in a folder, where the call %s', ([, tests, lead]) => {
    test.for([
      ['a tracked file is changed', write('chart/a.yaml'), 'a.yaml has other content'],
      ['a tracked file is deleted', remove('chart/deep/b.yaml'), 'deep/b.yaml is missing'],
      ['a tracked file that .gitignore fits is deleted', remove('chart/forced.swp'), 'forced.swp is missing'],
      [
        'a tracked file becomes executable',
        ({ folder }) => chmodSync(join(folder, 'chart/a.yaml'), 0o755),
        'a.yaml is now executable',
      ],
      ['a file is added', write('chart/new.yaml'), 'new.yaml is new, or has been changed'],
      ['an untracked file is changed', write('chart/draft'), 'draft has other content'],
      ['an untracked file is absent', remove('chart/draft'), PASSES],
      ['an ignored file appears', write('chart/.a.yaml.swp'), PASSES],
      ['an ignored file is changed', write('chart/.cache/c'), PASSES],
      ['a file elsewhere is changed', write('compose.yaml'), PASSES],
    ])('%s', async ([, change, text]) => {
      expect(await differenceAfter(files(), tests, change)).toBe(text && `the file ${lead}${text}`);
    });
  });

  test.for([
    ['the root as its cwd', runningIn('.'), write('compose.yaml'), undefined, PASSES],
    ['inputs', runningIn('.'), write('compose.yaml'), ['compose.yaml'], 'compose.yaml has other content'],
    ['inputs, deleted', runningIn('.'), remove('compose.yaml'), ['compose.yaml'], 'compose.yaml is missing'],
    ['inputs, added', runningIn('.'), write('modules/n.tf'), ['*.tf'], 'modules/n.tf is new, or has been changed'],
    ['inputs, ignored', runningIn('.'), write('.env'), ['.env'], '.env has other content'],
    ['inputs, above the cwd', runningIn('chart'), remove('modules/m.tf'), ['../modules'], /modules.m.tf is missing/],
    ['inputs that take away', naming('chart'), write('chart/README.md'), ['!*.md'], PASSES],
    [
      'a list',
      naming('-f', 'chart/a.yaml,compose.yaml'),
      write('compose.yaml'),
      undefined,
      'compose.yaml has other content',
    ],
    ['a file of options', naming('@compose.yaml'), write('compose.yaml'), undefined, 'compose.yaml has other content'],
    ['a folder joined to a flag', naming('-Imodules'), remove('modules'), undefined, 'modules/m.tf is missing'],
    ['a wildcard', naming('./modules/**/*.tf'), remove('modules/m.tf'), undefined, 'modules/m.tf is missing'],
    ['a named ignored file', naming('.env'), write('.env'), undefined, '.env has other content'],
    ['a named ignored folder', naming('dist'), write('dist/main.js'), undefined, 'dist/main.js has other content'],
    [
      'a named ignored folder, with more',
      naming('dist'),
      write('dist/b.js'),
      undefined,
      'dist/b.js is new, or has been changed',
    ],
    ['a named ignored folder, not built', naming('dist'), remove('dist'), undefined, PASSES],
  ])('%s', async ([, tests, change, inputs, text]) => {
    const difference = await differenceAfter(files(), tests, change, { inputs });
    expect(difference).toEqual(text instanceof RegExp ? expect.stringMatching(text) : text && `the file ${text}`);
  });

  test('replay needs neither git nor the repository', async () => {
    const suite = files();
    await suite.record(naming('chart'));
    for (const change of [remove('.git'), write('chart/.a.swp'), remove('chart/a.yaml')]) change(suite);
    const { errors } = await suite.strict(naming('chart'), { variables: { PATH: '' } });
    expect(errors.it.match(/the file .*/g)).toEqual(['the file chart/a.yaml is missing']);
  });

  test('recording says so if git cannot be asked', async () => {
    const suite = files();
    suite.write({ '.git/index': 'damaged' });
    expect((await suite.record(naming('chart'))).notices).toContain('git could not say which files');
  });

  test.for([
    ['other content', 'two', 'the file .cache/vars has other content'],
    ['nothing', undefined, 'the file .cache/vars is missing'],
  ])('an ignored file that the test writes before the call, with %s', async ([, later, text]) => {
    let content = 'one';
    const it = (context) => {
      if (content) writeFiles(context.folder, { 'chart/.cache/vars': content });
      runningIn('chart').it(context);
    };
    const change = (suite) => {
      content = later;
      remove('chart/.cache/vars')(suite);
    };
    expect(await differenceAfter(files(), { it }, change)).toBe(text);
  });

  test('a pattern that fits nothing gets a notice while recording, and only then', async () => {
    const [suite, options] = [files(), { inputs: ['compose.yaml', 'compose.yml'] }];
    const { notices } = await suite.record(runningIn('.'), options);
    expect(notices.match(/the pattern \S+/g)).toEqual(['the pattern "compose.yml"']);
    expect((await suite.strict(runningIn('.'), options)).notices).toBe('');
  });

  test('a folder past the limit gets a notice that names the cure, which works', async () => {
    const { inProjectFolder } = MAX_FOLLOWED;
    MAX_FOLLOWED.inProjectFolder = 4;
    onTestFinished(() => void Object.assign(MAX_FOLLOWED, { inProjectFolder }));
    const suite = gitProject({ 'infra/main.tf': '', 'infra/data/a': '', 'infra/data/b': '', 'infra/data/c': '' });
    expect((await suite.record(runningIn('infra'))).notices).toMatch(/infra has over 4 files.*the option inputs/);
    const difference = await differenceAfter(suite, runningIn('infra'), write('infra/main.tf'), { inputs: ['!data'] });
    expect(difference).toBe('the file main.tf has other content');
  });
});

describe('a long list of tracked files', () => {
  const many = () => gitProject(Object.fromEntries(Array.from({ length: 30 }, (_, at) => [`infra/${at}.tf`, `${at}`])));
  const tests = { ...runningIn('infra'), other: runningIn('infra').it };

  test('is stored once for all tests, and still names the file that differs', async () => {
    const suite = many();
    await suite.record(tests);
    const { meta, tests: stored } = suite.read();
    expect(meta.format_version).toBe(5);
    expect(stored.it[0].project).toEqual({ tracked: { file: stored.other[0].project.tracked.file } });
    remove('infra/7.tf')(suite);
    expect((await suite.strict(tests)).errors.other).toContain('the file 7.tf is missing');
  });

  test('fails its test and `check` if it is damaged, until it is recorded again', async () => {
    const suite = many();
    await suite.record(tests);
    suite.write({ [`__recordings__/a.test-js.content/${suite.read().tests.it[0].project.tracked.file}`]: '[]' });
    expect((await suite.strict(tests)).errors.it).toContain('is damaged');
    expect(cli(['check', suite.index]).stdout).toContain('is damaged');
    await suite.record(tests);
    expect((await suite.strict(tests)).errors).toEqual({});
  });
});

describe('leftovers', () => {
  const zips = {
    it({ sh, folder }) {
      mkdirSync(join(folder, 'out'), { recursive: true });
      sh('head -c 20 /dev/urandom >$2/a.zip', { words: ['out'] });
      writeFiles(folder, { [`out/${randomBytes(4).toString('hex')}.log`]: '' });
    },
  };

  test('of a real run are replaced, and kept once', async () => {
    const suite = gitProject(IGNORE);
    await suite.record(zips);
    const recorded = readFileSync(join(suite.folder, 'out/a.zip'));
    const copies = new Set();
    for (const _ of [1, 2]) {
      suite.write({ 'out/a.zip': 'of a real run' });
      const { errors, notices } = await suite.strict(zips);
      expect(errors).toEqual({});
      copies.add(/A copy is kept in (.*)/.exec(notices)[1]);
      expect(readFileSync(join(suite.folder, 'out/a.zip'))).toEqual(recorded);
    }
    expect([...copies].map((copy) => readFileSync(copy, 'utf8'))).toEqual(['of a real run']);
  });

  test.for([
    ['git tracks it', { 'out/a.zip': 'first' }, {}, undefined],
    ['inputs names it', {}, { 'out/a.zip': 'first' }, ['a.zip']],
  ])('an edited file is no leftover where %s', async ([, tracked, others, inputs]) => {
    const suite = gitProject({ ...IGNORE, ...tracked }, others);
    await suite.record(zips, { inputs });
    suite.write({ 'out/a.zip': 'my edit' });
    expect((await suite.strict(zips, { inputs })).errors.it).toContain('No file was changed');
    expect(readFileSync(join(suite.folder, 'out/a.zip'), 'utf8')).toBe('my edit');
  });

  test('an input stays one beside them', async () => {
    const suite = gitProject(IGNORE, { 'out/built.js': '', 'out/a.zip': 'of an earlier run' });
    expect(await differenceAfter(suite, zips, write('out/built.js'))).toBe('the file out/built.js has other content');
  });

  test('that the tool writes unasked in its cwd are no new input', async () => {
    const suite = gitProject({ 'infra/main.tf': '' });
    const tests = { first: runningIn('infra').it, ...runningIn('infra', 'echo $$ >state; echo sorted >main.tf') };
    expect(await differenceAfter(suite, tests, write('infra/state'))).toBe(PASSES);
  });

  test('files: { except } keeps an output out of the recording, and out of the way', async () => {
    const suite = gitProject({ 'infra/main.tf': '' }, { 'infra/a.tfplan': 'of an earlier run' });
    const it = ({ sh }) => ['echo $$ >$2', 'true'].map((script) => sh(script, { words: ['infra/a.tfplan'] }));
    const options = { files: { except: ['*.tfplan'] } };
    expect(await differenceAfter(suite, { it }, write('infra/a.tfplan'), options)).toBe(PASSES);
    expect(suite.read().tests.it[0].files).toBeUndefined();
    suite.clean();
    expect((await suite.strict({ it }, options)).errors).toEqual({});
  });
});

describe('folders', () => {
  const tests = (makes, script = 'echo a >$2') => ({
    it({ sh, folder }) {
      if (makes) mkdirSync(join(folder, 'out'), { recursive: true });
      sh(script, { words: ['out/a.txt'] });
    },
  });

  test.for([[IGNORE], [{}]])('one that the code no longer makes fails each replay, with %j', async ([ignore]) => {
    const suite = gitProject(ignore);
    await suite.record(tests(true));
    suite.clean();
    for (const _ of [1, 2]) expect((await suite.strict(tests(false))).errors.it).toContain('the folder out is missing');
    expect(existsSync(join(suite.folder, 'out'))).toBe(false);
  });

  test('one that the code made is still known after recording again over it', async () => {
    const suite = gitProject(IGNORE);
    for (const _ of [1, 2]) await suite.record(tests(true));
    expect(suite.read().tests.it[0].inputs).toEqual({ out: 'folder' });
  });

  test('one that git no longer brings fails too', async () => {
    const suite = gitProject({ 'out/.gitkeep': '' });
    expect(await differenceAfter(suite, tests(false), remove('out'))).toBe('the folder out is missing');
  });

  test('one that the tool made is made again, also for a later test that runs alone', async () => {
    const suite = gitProject(IGNORE);
    const { it } = tests(false, 'mkdir -p out; echo a >$2');
    await suite.record({ first: it, it });
    suite.clean();
    expect(await suite.strict({ first: it, it }, { filter: ['it'] })).toMatchObject({ errors: {}, notices: '' });
    expect(readdirSync(join(suite.folder, 'out'))).toEqual(['a.txt']);
  });

  test('one of an earlier run is made, and the guess is reported', async () => {
    const suite = gitProject(IGNORE, { 'out/a.txt': '' });
    await suite.record(tests(true));
    suite.clean();
    const { errors, notices } = await suite.strict(tests(false));
    expect(errors).toEqual({});
    expect(notices).toContain('the folder out is missing, and replay takes it that the tool makes it');
  });
});
