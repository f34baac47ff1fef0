import { execFileSync, execSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MAX_FOLLOWED } from '../../../src/base/model/limits.js';
import { githubToken } from '../../support/credentials.js';
import { countRealRuns } from '../../support/processes.js';
import { filesIn, fingerprint, scratch, writeFiles } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const setVariable = (name, value) => {
  vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
};

/** Records `body(context, false)`, which must then replay. Returns what strict says of `body(context, true)`. */
async function afterChange(body, { files, ...options } = {}) {
  const suite = project(files);
  const tests = (isChanged) => ({ it: (context) => body(context, isChanged) });
  expect((await suite.record(tests(false), options)).errors).toEqual({});
  expect(await suite.strict(tests(false), options)).toMatchObject({
    errors: expect.toSatisfy((all) => !all.it || expect.fail(all.it)),
    notices: '',
  });
  const lenient = await suite.run(tests(true), options);
  const { errors } = await suite.strict(tests(true), options);
  if (errors.it) {
    expect(errors.it).toContain('Either the code has a bug, or the recording needs updating');
    expect(lenient.errors).toEqual({});
    expect(lenient.notices).toMatch(/^cli-replay: \d+ differences? from.*With strict: true, this fails the test\.\n$/s);
  }
  return errors.it ?? '';
}

describe('input files', () => {
  test.for([
    ['other content', (cwd) => writeFiles(cwd, { 'a.txt': 'two' }), 'the file a.txt has other content'],
    ['no file', (cwd) => rmSync(join(cwd, 'a.txt')), 'the file a.txt is missing'],
    ['one more file', (cwd) => writeFiles(cwd, { 'b.txt': '' }), 'the file b.txt is new'],
    ['one more folder', (cwd) => mkdirSync(join(cwd, 'empty')), 'the file empty is new'],
    ['a mode', (cwd) => chmodSync(join(cwd, 'a.txt'), 0o755), 'the file a.txt is now executable'],
    [
      'a link',
      (cwd) => rmSync(join(cwd, 'link')) ?? symlinkSync('b', join(cwd, 'link')),
      'the file link has other content',
    ],
  ])('%s in a temporary cwd', async ([, change, message]) => {
    const error = await afterChange(({ temp, sh }, isChanged) => {
      const cwd = temp();
      writeFiles(cwd, { 'a.txt': 'one' });
      symlinkSync('a', join(cwd, 'link'));
      if (isChanged) change(cwd);
      sh('ls', { cwd });
    });
    expect(error).toContain(`tool sh:ls: ${message}`);
  });

  test("a hook in git's own folder, even if the code swallows errors", async () => {
    const body = ({ temp }, isChanged) => {
      const cwd = temp();
      execSync('git init -q', { cwd });
      writeFileSync(join(cwd, '.git/hooks/pre-commit'), 'exit 1', { mode: isChanged ? 0o644 : 0o755 });
      try {
        execSync('git -c user.name=a -c user.email=a@b commit -q --allow-empty -m x', { cwd, stdio: 'ignore' });
      } catch {}
    };
    expect(await afterChange(body, { commands: ['git'] })).toContain(
      'the file .git/hooks/pre-commit is not executable',
    );
  });

  test.for([
    ['an edit of the same size', (path) => writeFileSync(path, 'b\n'), 'has other content'],
    ['a deletion', (path) => rmSync(path), 'is still there'],
  ])("%s to the tool's file, at once", async ([, edit, message]) => {
    const body =
      (isDone) =>
      ({ temp, sh }, isChanged) => {
        const cwd = temp();
        sh('echo a > f', { cwd });
        if (isDone !== isChanged) edit(join(cwd, 'f'));
        sh('ls', { cwd });
      };
    expect(await afterChange(body(true))).toContain(`the file f ${message}`);
    expect(await afterChange(body(false))).toMatch(/the file f (is new, or has been changed|has been deleted)/);
  });

  test('a file of the project that the call names, which may be absent', async () => {
    const suite = project({ 'filter.jq': '.a\n' });
    const tests = { it: ({ sh }) => sh('cat filter.jq', { words: ['filter.jq'] }) };
    await suite.record(tests);
    writeFiles(suite.folder, { 'filter.jq': '.a\r\n' });
    expect((await suite.strict(tests)).errors).toEqual({});
    writeFiles(suite.folder, { 'filter.jq': '.b\n' });
    expect((await suite.strict(tests)).errors.it).toContain('the file filter.jq has other content');
    rmSync(join(suite.folder, 'filter.jq'));
    expect(await suite.strict(tests)).toEqual({ errors: {}, notices: '', values: { it: '.a\n' } });
  });

  test('neither the folder of the tests nor the whole project is an input', async () => {
    const body = ({ sh, folder }, isChanged) => {
      writeFiles(folder, { 'a.test.js': String(isChanged) });
      sh('true', { words: ['.', 'a.test.js'] });
    };
    expect(await afterChange(body)).toBe('');
  });

  test('an output that an earlier run left is no difference', async () => {
    const suite = project();
    const tests = { it: ({ sh, temp }) => sh('echo "$2" > out.txt', { words: [temp(), 'out.txt'] }) };
    await suite.record(tests);
    for (const _ of [1, 2])
      expect(await suite.strict(tests)).toMatchObject({ errors: expect.toSatisfy((all) => !all.it), notices: '' });
  });

  test("temporary paths, placeholders and today's date inside a file are no difference", async () => {
    const suite = project();
    const tests = (token, note = '') => ({
      it: ({ temp, sh, folder }) => {
        const [cwd, other] = [temp(), temp()];
        const now = new Date();
        writeFiles(cwd, {
          config: `${cwd} ${other}/x ${folder} ${token} ${now.toISOString()} ${now.toUTCString()} ${+now}${note}`,
        });
        sh('ls', { cwd });
      },
    });
    await suite.record(tests('first-value'), { placeholders: { NAME: 'first-value' } });
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 90 * 86_400_000 });
    onTestFinished(() => vi.useRealTimers());
    setVariable('TMPDIR', scratch());
    const options = { placeholders: { NAME: 'another' } };
    expect((await suite.strict(tests('another'), options)).errors).toEqual({});
    expect((await suite.strict(tests('another', '!'), options)).errors.it).toContain(
      'the file config has other content',
    );
  });

  test("a file that names another of the test's folders is a difference", async () => {
    const body = ({ temp, sh }, isChanged) => {
      const [cwd, other] = [temp(), temp()];
      writeFiles(cwd, { target: isChanged ? cwd : other });
      sh('ls', { cwd, words: [other] });
    };
    expect(await afterChange(body)).toContain('the file target has other content');
  });

  test("a generated name that only the output shows is today's", async () => {
    const suite = project();
    const tests = {
      it: ({ temp, sh }) => {
        const [cwd, name] = [temp(), crypto.randomUUID()];
        writeFiles(cwd, { [name]: '' });
        expect(sh('ls', { cwd })).toBe(`${name}\n`);
      },
    };
    await suite.record(tests);
    expect((await suite.strict(tests)).errors).toEqual({});
  });

  test('what a tool writes where its call does not point, or through a redirection, is no input', async () => {
    const body = ({ temp, sh }) => {
      const [cwd, remote] = [temp(), temp()];
      sh('echo "$2" > remote', { cwd, words: [remote] });
      sh('date +%N > "$(cat remote)/pushed"', { cwd });
      execSync("tool 'sh:date +%N' > log", { cwd });
      execSync('tool out:x | tee copy | sort > sorted', { cwd });
      for (const folder of [cwd, remote]) sh('true', { cwd: folder });
    };
    expect(await afterChange(body)).toBe('');
  });

  test("the files that the rest of a pipeline writes are not the tool's", async () => {
    const suite = project();
    const tests = {
      it: ({ temp, sh }) => {
        const cwd = temp();
        // The tool ends only when tee has written, and sort cannot write before that.
        execSync("tool 'sh:echo x; until [ -s copy ]; do sleep 0.01; done; : >own' | tee copy | sort >sorted", { cwd });
        sh('true', { cwd });
        return filesIn(cwd).map((name) => `${name}:${readFileSync(join(cwd, name))}`);
      },
    };
    const { values } = await suite.record(tests);
    expect([values.it, suite.read().tests.it[0].files.map(({ path }) => path)]).toEqual([
      ['copy:x\n', 'own:', 'sorted:x\n'],
      ['own'],
    ]);
    expect(await suite.strict(tests)).toEqual({ errors: {}, notices: '', values });
  });

  test('tests that share a folder replay alone', async () => {
    const suite = project();
    const tests = {
      beforeAll: ({ temp, sh }) => {
        const cwd = temp();
        sh('date +%N > made', { cwd });
        writeFiles(cwd, { base: '' });
        return cwd;
      },
      ...Object.fromEntries(
        ['a', 'b'].map((name) => [
          name,
          ({ sh, shared: cwd }) => writeFiles(cwd, { [name]: name }) ?? sh(`cat ${name}`, { cwd }),
        ]),
      ),
    };
    await suite.record(tests);
    for (const filter of [undefined, ['a'], ['b']]) expect((await suite.strict(tests, { filter })).errors).toEqual({});
  });

  test('a recording has only what changed, and neither content nor a hash that gives a secret away', async () => {
    const suite = project();
    const password = `correct-horse-${process.pid}`;
    const tests = {
      it: ({ temp, sh }) => {
        const cwd = temp();
        writeFiles(cwd, { '.npmrc': `password=${password}`, same: 'x' });
        sh('true', { cwd, env: { DB_PASSWORD: password, STAGE: 'only-testing' } });
        writeFiles(cwd, { later: 'y', same: 'x' });
        sh('false || true', { cwd });
      },
    };
    await suite.record(tests);
    const [short, long] = [4, 8].map((digits) => expect.stringMatching(`^[0-9a-f]{${digits}}$`));
    expect(suite.read().tests.it.map(({ inputs, variables }) => [inputs, variables])).toEqual([
      [
        { '.npmrc': short, same: long },
        { DB_PASSWORD: short, STAGE: long },
      ],
      [{ later: long }, undefined],
    ]);
    const before = fingerprint(suite.folder);
    await suite.record(tests);
    expect(fingerprint(suite.folder)).toEqual(before);
  });

  test('a large file counts by its content', async () => {
    const body = ({ temp, sh }, isChanged) => {
      const cwd = temp();
      writeFiles(cwd, { big: Buffer.alloc(3_000_000, isChanged ? 1 : 0) });
      sh('true', { cwd });
    };
    expect(await afterChange(body)).toContain('the file big has other content');
  });

  test('past the limit, inputs are not followed, and recording says so', async () => {
    const suite = project();
    const limit = MAX_FOLLOWED.paths;
    MAX_FOLLOWED.paths = 3;
    onTestFinished(() => Object.assign(MAX_FOLLOWED, { paths: limit }));
    const tests = (text) => ({
      it: ({ temp, sh }) => {
        const cwd = temp();
        writeFiles(cwd, { a: text, b: '', c: '', d: '' });
        sh('true', { cwd });
      },
    });
    expect((await suite.record(tests('one'))).notices).toContain(
      'over 3 files that git does not track are within its reach',
    );
    expect((await suite.strict(tests('two'))).errors).toEqual({});
  });
});

describe('variables', () => {
  test.for([
    ['changed', { STAGE: 'test' }, { STAGE: 'live' }, 'STAGE has another value'],
    ['dropped', { STAGE: 'test' }, undefined, 'STAGE is not set'],
    ['added', undefined, { STAGE: 'live' }, 'STAGE is set, and was not when recorded'],
    ['no longer removed', { HOME: undefined }, undefined, 'HOME is no longer removed'],
    ['removed', undefined, { HOME: undefined }, 'HOME is removed'],
  ])('%s in env', async ([, before, after, message]) => {
    expect(await afterChange(({ sh }, isChanged) => sh('true', { env: isChanged ? after : before }))).toContain(
      `the variable ${message}`,
    );
  });

  test.for([
    ['a line', (stage) => execSync(`STAGE=${stage} tool`)],
    ['a line that the real shell runs', (stage) => execSync(`for x in 1; do STAGE=${stage} tool; done`)],
    ['process.env', (stage) => Object.assign(process.env, { STAGE: stage }) && execSync('tool')],
  ])('changed in %s', async ([, run]) => {
    expect(await afterChange((_, isChanged) => run(isChanged ? 'live' : 'test'))).toContain('STAGE has another value');
  });

  test('a token of the test may give way to a stand-in, and not to undefined', async () => {
    const suite = project();
    const tests = (GH_TOKEN) => ({ it: ({ sh }) => sh('true', { env: { GH_TOKEN } }) });
    await suite.record(tests(githubToken(1)));
    expect((await suite.strict(tests('dummy'))).errors).toEqual({});
    expect((await suite.strict(tests('undefined'))).errors.it).toContain('GH_TOKEN has another value');
  });

  test('no longer inherited', async () => {
    const body = (_, isChanged) =>
      execFileSync('tool', { env: { ...(isChanged ? {} : process.env), PATH: process.env.PATH } });
    expect(await afterChange(body)).toContain('no longer inherits the variables');
  });

  test('those of the machine are no part of it, even where the code copies or extends them', async () => {
    const suite = project();
    const tests = {
      it: ({ sh }) => {
        const { MINE, FLAGS = '' } = process.env;
        sh('true', {
          env: { COPY: MINE ?? 'none', FLAGS: `${FLAGS} --more`, SET: 'same', PATH: `/x:${process.env.PATH}` },
        });
        execFileSync('tool', { env: { PATH: process.env.PATH, MINE } });
      },
    };
    for (const [name, value] of Object.entries({ MINE: 'first machine', FLAGS: '--first', ONLY_HERE: '1' }))
      setVariable(name, value);
    await suite.record(tests);
    for (const machine of [{ MINE: 'second machine', FLAGS: '--second', SET: 'same', JEST_WORKER_ID: '7' }, {}]) {
      vi.unstubAllEnvs();
      for (const [name, value] of Object.entries(machine)) setVariable(name, value);
      expect(await suite.strict(tests)).toEqual({ errors: {}, notices: '', values: {} });
    }
  });

  test('removing one that the recording machine lacked is a guess, which is reported and fails nothing', async () => {
    const suite = project();
    const tests = { it: ({ sh }) => sh('true', { env: { ON_SOME_MACHINES: undefined } }) };
    await suite.record(tests);
    setVariable('ON_SOME_MACHINES', '1');
    const { errors, notices } = await suite.strict(tests);
    expect([errors, notices]).toEqual([{}, expect.stringMatching(/ON_SOME_MACHINES is removed.*fails no test/s)]);
  });

  test('one that an earlier test left behind is no difference for a test that sets it too', async () => {
    const suite = project();
    const body = ({ sh }) => Object.assign(process.env, { LEFT: 'yes' }) && sh('true');
    await suite.record({ a: body, b: body });
    expect((await suite.strict({ a: body, b: body }, { filter: ['b'] })).errors).toEqual({});
  });
});

describe('order and number', () => {
  const steps = (before, after) =>
    afterChange(({ sh }, isChanged) => (isChanged ? after : before).forEach((step) => void sh(`echo ${step}`)));

  test.for([
    [['commit', 'add', 'push'], "tool 'sh:echo commit': out of order: it was recorded after tool 'sh:echo add'"],
    [['add', 'commit', 'commit', 'push'], "tool 'sh:echo commit': one call too many"],
    [['add', 'commit'], "tool 'sh:echo push': it was recorded, and is never made"],
    [[], "tool 'sh:echo add': it was recorded, and is never made"],
  ])('%j', async ([after, message]) => {
    expect(await steps(['add', 'commit', 'push'], after)).toContain(message);
  });

  test('across commands', async () => {
    const body = (_, isChanged) => execSync(isChanged ? 'uname; tool' : 'tool; uname');
    expect(await afterChange(body, { commands: ['tool', 'uname'] })).toContain('uname: out of order');
  });

  test('a call that no longer waits for the one before', async () => {
    const body = async ({ shAsync }, isChanged) => {
      const first = shAsync('echo add');
      await Promise.all([isChanged ? first : await first, shAsync('echo commit')]);
    };
    expect(await afterChange(body)).toContain('out of order');
  });

  test('another folder', async () => {
    const body = ({ sh, folder }, isChanged) => sh('true', { cwd: join(folder, isChanged ? 'b' : 'a') });
    expect(await afterChange(body, { files: { 'a/x': '', 'b/x': '' } })).toContain(
      'and was recorded in {{$PROJECT}}/a',
    );
  });

  test('calls that overlapped may start in any order, and each gets its own answer', async () => {
    const body = async ({ temp, shAsync }, isChanged) => {
      const names = isChanged ? ['c', 'b', 'a'] : ['a', 'b', 'c'];
      const byVariable = await Promise.all(names.map((NAME) => shAsync('printf $NAME', { env: { NAME } })));
      const folders = names.map((name) => [temp(), name]).map(([cwd, name]) => writeFiles(cwd, { name }) ?? cwd);
      expect([byVariable, await Promise.all(folders.map((cwd) => shAsync('cat name', { cwd })))]).toEqual([
        names,
        names,
      ]);
    };
    expect(await afterChange(body)).toBe('');
  });

  describe('an answer that the code keeps', () => {
    const tests = (keeps = true) => {
      let version = '';
      const body =
        (name) =>
        ({ sh }) => {
          version = (keeps && version) || sh('echo 1.0');
          sh(`echo ${name}`);
        };
      return { a: body('a'), b: body('b') };
    };

    test('may be asked for by another test', async () => {
      const suite = project();
      await suite.record(tests());
      for (const filter of [['b'], ['b', 'a']])
        expect(await suite.strict(tests(), { filter })).toMatchObject({
          errors: expect.toSatisfy((all) => Object.keys(all).length === 0),
          notices: '',
        });
    });

    test('is one call too many once the code stops keeping it', async () => {
      const suite = project();
      await suite.record(tests());
      expect((await suite.strict(tests(false))).errors).toEqual({ b: expect.stringContaining('one call too many') });
      expect((await suite.strict(tests(false), { filter: ['b', 'a'] })).errors).toEqual({
        file: expect.stringContaining('one call too many'),
      });
    });

    test('is no excuse where each test made the call', async () => {
      const suite = project();
      await suite.record(tests(false));
      expect((await suite.strict(tests())).errors).toEqual({ b: expect.stringContaining('is never made') });
    });
  });

  test('a test that was never recorded borrows nothing, and one that made no call is known', async () => {
    const suite = project();
    const asks = ({ sh }) => sh('echo 1.0');
    await suite.record({ old: asks, quiet() {} });
    expect(suite.read().tests.quiet).toEqual([]);
    expect((await suite.strict({ fresh: asks })).errors.fresh).toContain('no answer for');
    expect(await suite.run({ fresh: asks })).toMatchObject({
      values: { fresh: '1.0\n' },
      notices: expect.stringContaining('this test has no recording'),
    });
    expect((await suite.strict({ old: asks, quiet: asks }, { filter: ['quiet'] })).errors).toEqual({});
  });

  test('a file in which no test makes a call has no index', async () => {
    const suite = project();
    await suite.record({ quiet() {} });
    expect(suite.read()).toBeUndefined();
  });

  test.for([
    ['true', true],
    ['', false],
  ])('an obsolete entry, with CI=%s', async ([CI, fails]) => {
    const suite = project();
    const it = ({ sh }) => sh('true');
    await suite.record({ it, gone: ({ sh }) => sh('echo gone'), quiet() {} });
    setVariable('CI', CI);
    const { errors, notices } = await suite.strict({ it });
    expect(fails ? errors.file : notices).toContain('1 obsolete entry');
    expect((await suite.run({ it })).errors).toEqual({});
  });
});

test('a recording of format 2 gets the checks that it has data for, and one notice', async () => {
  const call = (word) => ({ command: 'tool', args: [`sh:${word}`], exit_status: 0 });
  const suite = project({
    '__recordings__/a.test-js.json': {
      meta: { format_version: 2 },
      tests: { a: [call('x'), call('y')], b: [call('z'), call('w')] },
    },
  });
  const { errors, notices } = await suite.strict({
    a: ({ sh }) => sh('y', { env: { NEW: '1' } }) + sh('x'),
    b: ({ sh }) => sh('z'),
  });
  expect(errors).toEqual({ b: expect.stringContaining('tool sh:w: it was recorded, and is never made') });
  expect(notices.match(/recorded without their input files/g)).toHaveLength(1);
});

test('record-missing takes a call whose input changed for missing, with those that see its files', async () => {
  const suite = project();
  const realRuns = countRealRuns();
  const tests = (text) => ({
    it: ({ temp, sh }) => {
      const cwd = temp();
      sh('echo before');
      writeFiles(cwd, { source: text });
      sh('cp source built', { cwd });
      sh('echo unrelated');
      return sh('cat built', { cwd });
    },
  });
  await suite.record(tests('one'));
  expect((await suite.strict(tests('two'), { mode: 'record-missing' })).values).toEqual({ it: 'two' });
  expect(await suite.strict(tests('two'))).toEqual({ errors: {}, notices: '', values: { it: 'two' } });
  expect([realRuns(), suite.read().tests.it.length]).toEqual([4 + 2, 4]);
});

test('a damaged fingerprint names the file and the place', async () => {
  const call = { command: 'tool', args: [], follows: [], inputs: { a: 'what?' }, exit_status: 0 };
  const suite = project({ '__recordings__/a.test-js.json': { meta: {}, tests: { it: [call] } } });
  expect((await suite.run({ it() {} })).errors.it).toMatch(
    /a\.test-js\.json, at tests\["it"\]\[0\]\.inputs: "a" must be a short hash/,
  );
});
