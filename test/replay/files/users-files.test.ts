import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { everythingIn, fill, githubToken } from '../../support/credentials.js';
import { leave, letFileClockPass, scratch, takeFoldersForOld, writeFiles } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const [mine, another, third] = [1, 2, 3].map(githubToken);
const copyIn = (notices) => readFileSync((/A copy is kept in (.*)/.exec(notices) ?? expect.fail(notices))[1], 'utf8');
const QUIET = { errors: {}, notices: '' };

/** A project in which the tool has been recorded as it ran `script` on the folder src, which held `files`. */
async function recorded(script, files) {
  takeFoldersForOld();
  const suite = project();
  const tests = { it: ({ sh }) => sh(script, { words: ['src'] }) };
  leave(suite.folder, files);
  expect((await suite.record(tests)).errors).toEqual({});
  const replayOver = (run) => (today) => {
    leave(suite.folder, today);
    return run(tests);
  };
  const read = (name) => readFileSync(join(suite.folder, name), 'utf8');
  return { ...suite, tests, read, index: suite.read, strict: replayOver(suite.strict), lenient: replayOver(suite.run) };
}

const quotes = 'for f in src/*; do tr \\\' \\" <$f >$f.new; mv $f.new $f; done';

describe('a token in a file that the tool rewrites', () => {
  const source = (token, quote = "'") => `const token = ${quote}${token}${quote};\n`;

  test.for([
    ['as it was', source(mine)],
    ['as the tool left it', source(mine, '"')],
  ])('comes back from the file %s', async ([, content]) => {
    const suite = await recorded(quotes, { 'src/db.js': source(mine) });
    expect(everythingIn(join(suite.folder, '__recordings__'))).not.toContain(mine);
    const { errors, notices } = await suite.strict({ 'src/db.js': content });
    expect([errors, notices, suite.read('src/db.js')]).toEqual([{}, '', source(mine, '"')]);
  });

  test('comes back from an edited file too, of which a copy is kept', async () => {
    const suite = await recorded(quotes, { 'src/db.js': source(mine) });
    const edited = `${source(another)}const npm = '${fill('np~m_<a36>')}';\n`;
    const { notices } = await suite.lenient({ 'src/db.js': edited });
    expect([copyIn(notices), suite.read('src/db.js')]).toEqual([edited, source(another, '"')]);
  });

  test('stays with its key where the tool changes the order, and with its file', async () => {
    const files = (second) => ({ 'src/a': `z=${mine}\na=${another}\n`, 'src/b': `b=${second}\n` });
    const suite = await recorded('sort -o src/a src/a; sort -o src/b src/b', files(mine));
    for (const today of [files(third), { 'src/a': `a=${another}\nz=${mine}\n` }]) {
      await suite.lenient(today);
      expect([suite.read('src/a'), suite.read('src/b')]).toEqual([`a=${another}\nz=${mine}\n`, `b=${third}\n`]);
    }
  });

  test.for(['lib', 'temporary'])('goes along when the tool moves its folder to %s, and back', async (place) => {
    takeFoldersForOld();
    const suite = project();
    const tests = {
      it: ({ sh, temp }) => {
        const other = place === 'lib' ? place : join(temp(), 'lib');
        sh('mv $2 $3', { words: ['src', other] });
        sh('mv $2 $3', { words: [other, 'src'] });
      },
    };
    leave(suite.folder, { 'src/a': source(mine), 'src/b': source(another) });
    await suite.record(tests);
    leave(suite.folder, { 'src/a': source(third), 'src/b': source(mine) });
    expect(await suite.strict(tests)).toMatchObject(QUIET);
    const read = (name) => readFileSync(join(suite.folder, 'src', name), 'utf8');
    expect([read('a'), read('b')]).toEqual([source(third), source(mine)]);
  });

  test('outlasts update, and the calls of two tests', async () => {
    const suite = project();
    const tests = {
      first: ({ sh }) => sh('echo A=1 >>conf/.env', { words: ['conf'] }),
      second: ({ sh }) => sh('echo B=2 >>conf/.env', { words: ['conf'] }),
    };
    leave(suite.folder, { 'conf/.env': `GH=${mine}\n` });
    await suite.update(() => tests);
    expect((await suite.strict(tests)).errors).toEqual({});
    expect(readFileSync(join(suite.folder, 'conf/.env'), 'utf8')).toBe(`GH=${mine}\nA=1\nB=2\n`);
  });

  test('is not replaced with a made-up one under strict, where the tool issued another', async () => {
    const issued = join(scratch({ issued: `new ${another}\n` }), 'issued');
    const suite = await recorded(`eval 'cat ${issued} >src/login'`, { 'src/login': `old ${mine}\n` });
    expect((await suite.strict({ 'src/login': `old ${mine}\n` })).errors.it).toContain('No file was changed');
    expect(suite.read('src/login')).toBe(`old ${mine}\n`);
    expect(copyIn((await suite.lenient({})).notices)).toBe(`old ${mine}\n`);
  });

  test('is copied before the tool deletes it, since no hash can say that it is the same', async () => {
    const suite = await recorded('rm src/db.js', { 'src/db.js': source(mine) });
    const { errors, notices } = await suite.strict({ 'src/db.js': source(mine) });
    expect([errors, copyIn(notices)]).toEqual([{}, source(mine)]);
  });
});

test.for([
  ['a token', 'a.js', (value) => `call('${githubToken(value)}');\n`, 17],
  ['a password that nothing masks', 'a.js', (value) => `call();\npassword = 'hunter${value}';\n`, 13],
  ['one on the line after its key', 'a.yml', (value) => `password:\n  hunter${value}\n`, 13],
  ['a value in a file whose name says so', '.env', (value) => `DB=hunter${value}\n`, 13],
])('no more than four digits of a stored hash depend on %s', async ([, name, content, same]) => {
  const hashes = [];
  for (const value of [1, 2])
    hashes.push(
      (await recorded('rm -r src', { [`src/${name}`]: content(value) })).index().tests.it[0].files[0].replaces,
    );
  expect(hashes[0]).toMatch(/^[\da-f]{12}\.[\da-f]{4}$/);
  expect([hashes[0].slice(0, same), hashes[0] === hashes[1]]).toEqual([hashes[1].slice(0, same), same === 17]);
});

describe.for([
  ['a date', 'due 2020-02-03', 'due 2020-03-04'],
  ['a name in the temporary folder', `${tmpdir()}/one`, `${tmpdir()}/two`],
])('an edit of only %s', ([, before, after]) => {
  test.for([
    ['what the tool was given', "'"],
    ['what the tool wrote', '"'],
  ])('in %s fails strict, and is otherwise copied', async ([, quote]) => {
    const suite = await recorded(quotes, { 'src/notes.md': `'${before}'` });
    const edited = quote + after + quote;
    expect((await suite.strict({ 'src/notes.md': edited })).errors.it).toContain('No file was changed');
    expect(suite.read('src/notes.md')).toBe(edited);
    expect(copyIn((await suite.lenient({})).notices)).toBe(edited);
  });
});

describe('a recording of 0.3.0', () => {
  /** `replaces` is the digest that 0.3.0 gives the content, as format-3-hashes.test.ts pins it. */
  async function replayOver(content, replaces, written = { content: ['new'] }) {
    const call = {
      command: 'tool',
      args: ['a'],
      exit_status: 0,
      files: [{ path: 'a', replaces, content: written.content }],
    };
    if (written.label) Object.assign(call, { placeholders: [written.label], samples: { [written.label]: third } });
    const suite = project({ '__recordings__/a.test-js.json': { meta: { format_version: 3 }, tests: { it: [call] } } });
    leave(suite.folder, { a: content });
    const result = await suite.run({ it: () => execFileSync('tool', ['a']) });
    return { ...result, content: readFileSync(join(suite.folder, 'a'), 'utf8') };
  }

  test('keeps a copy where its hash overlooks something, and only there', async () => {
    expect(await replayOver('one\ntwo\n', '16a6c3c4')).toMatchObject({ ...QUIET, content: 'new' });
    expect(copyIn((await replayOver('since 2021-04-05\n', '762bb15e')).notices)).toBe('since 2021-04-05\n');
  });

  test('puts no made-up token in place of a real one', async () => {
    const written = { content: ['new {{secret.github#1}}'], label: 'secret.github#1' };
    expect((await replayOver(`old ${mine}`, '12345678', written)).content).toBe(`new ${mine}`);
  });
});

describe('a project file that a test writes before the call', () => {
  const writing = (content) => ({
    it: ({ sh, folder }) => {
      letFileClockPass();
      writeFileSync(join(folder, 'notes.md'), content(readFileSync(join(folder, 'notes.md'), 'utf8')));
      sh('echo formatted >>notes.md', { words: ['notes.md'] });
    },
  });

  test("keeps the user's edit, if the test has read it and written it back", async () => {
    const [suite, tests] = [project(), writing((text) => text.replace('v1', 'v2'))];
    leave(suite.folder, { 'notes.md': 'v1\n' });
    await suite.record(tests);
    leave(suite.folder, { 'notes.md': 'v1\nmine\n' });
    expect((await suite.strict(tests)).errors.it).toContain('No file was changed');
    expect(copyIn((await suite.run(tests)).notices)).toBe('v2\nmine\n');
  });

  test('passes strict where update has seen it vary', async () => {
    let runs = 0;
    const [suite, tests] = [project(), writing(() => `run ${100_003 + 7919 * runs++}\n`)];
    leave(suite.folder, { 'notes.md': '' });
    await suite.update(() => tests);
    expect(await suite.strict(tests)).toMatchObject(QUIET);
  });
});

test('a path in /tmp stays as the file spells it, where the temporary folder is another', async () => {
  const suite = await recorded(quotes, { 'src/conf': "dir '/tmp/cache'\n" });
  for (const _ of [1, 2]) {
    expect(await suite.run(suite.tests, { variables: { TMPDIR: scratch() } })).toMatchObject(QUIET);
    expect(suite.read('src/conf')).toBe('dir "/tmp/cache"\n');
  }
});

test('a file that is saved while the tests run is not taken for one of theirs', async () => {
  const suite = await recorded('echo formatted >src.js', { 'src.js': 'one' });
  const saves = {
    it: (context) => {
      letFileClockPass();
      writeFiles(suite.folder, { 'src.js': 'my edit' });
      suite.tests.it(context);
    },
  };
  expect(copyIn((await suite.run(saves)).notices)).toBe('my edit');
});

test("a process whose clock is 40 days ahead of the file system's knows its own files and folders", async () => {
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 40 * 86_400_000);
  onTestFinished(() => clock.mockRestore() ?? vi.resetModules());
  vi.resetModules();
  const suite = (await import('../../support/suite-harness.js')).project();
  const tests = {
    it: ({ sh, folder, temp }) => {
      letFileClockPass();
      writeFileSync(join(folder, 'log.old'), String(Math.random()));
      sh('rm log.old', { words: ['log'] });
      sh('pwd', { cwd: temp('') });
      expect(existsSync(join(folder, 'log.old'))).toBe(false);
    },
  };
  await suite.record(tests);
  expect(await suite.strict(tests)).toMatchObject(QUIET);
});

test("a value of the user's, where each run writes one of its own, is kept in a copy", async () => {
  const suite = project();
  const tests = () => ({ it: ({ sh }) => sh('echo "ID=$3" >$2', { words: ['app.env', randomUUID()] }) });
  await suite.update(tests);
  const edited = `ID=${randomUUID()}\n`;
  leave(suite.folder, { 'app.env': edited });
  expect(await suite.strict(tests())).toMatchObject(QUIET);
  expect(readFileSync(join(suite.folder, 'app.env'), 'utf8')).not.toBe(edited);
  expect(everythingIn(join(process.env.XDG_STATE_HOME, 'cli-replay'))).toContain(edited);
});

describe('a Kubernetes Secret in a file that the tool rewrites', () => {
  const manifest = (value, quote = "'") => `kind: Secret\ndata:\n  redis: ${quote}${btoa(value)}${quote}\n`;

  test('keeps the value that the file has', async () => {
    const suite = await recorded(quotes, { 'src/a.yaml': manifest('open-sesame') });
    expect(everythingIn(join(suite.folder, '__recordings__'))).not.toContain(btoa('open-sesame'));
    expect(await suite.strict({ 'src/a.yaml': manifest('open-sesame') })).toMatchObject(QUIET);
    expect(suite.read('src/a.yaml')).toBe(manifest('open-sesame', '"'));
  });

  test('fits the hash of 0.4.0, which did not take it for a secret', async () => {
    const files = { 'src/a.yaml': manifest('open-sesame') };
    const suite = project();
    const tests = { it: ({ sh }) => sh(quotes, { words: ['src'] }) };
    takeFoldersForOld();
    leave(suite.folder, files);
    await suite.record(tests, { secrets: false });
    leave(suite.folder, files);
    expect(await suite.strict(tests)).toMatchObject(QUIET);
    // Its value is then part of the file, even where the word stands elsewhere too.
    leave(suite.folder, { 'src/a.yaml': manifest('redis', '"') });
    expect((await suite.strict(tests)).errors.it).toContain('src/a.yaml');
    expect(readFileSync(join(suite.folder, 'src/a.yaml'), 'utf8')).toBe(manifest('redis', '"'));
  });
});
