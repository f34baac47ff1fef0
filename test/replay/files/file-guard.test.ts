import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, readlinkSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join, sep } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fs } from '../../../src/base/platform/builtins.js';
import { catchNotices } from '../../support/credentials.js';
import { recordTool, withTool } from '../../support/processes.js';
import { directory, filesIn, leave, letFileClockPass, scratch, writeFiles } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const read = (...path) => readFileSync(join(...path), 'utf8');

function checkout(files) {
  const suite = project();
  leave(suite.folder, files);
  return suite;
}

/** The copy that a notice names. */
function copyIn(notices) {
  const [, copy] = /A copy is kept in (.*)/.exec(notices) ?? expect.fail(`no copy was kept: ${notices}`);
  onTestFinished(() => rmSync(/.*cli-replay-kept-\w+/.exec(copy)[0], { recursive: true }));
  return copy;
}

const formats = { it: ({ sh }) => sh('echo formatted >app.js; echo map >app.js.map', { words: ['app.js'] }) };

test('an edit is copied before it is overwritten, and the notice says where', async () => {
  const suite = checkout({ 'app.js': 'original' });
  await suite.record(formats);
  leave(suite.folder, { 'app.js': 'my edit' });
  const { errors, notices } = await suite.run(formats);
  const copy = copyIn(notices);
  expect([errors, read(suite.folder, 'app.js'), read(copy)]).toEqual([{}, 'formatted\n', 'my edit']);
  expect([basename(copy), copy.startsWith(suite.folder + sep)]).toEqual(['app.js', false]);
});

test('under strict the test fails, even if it swallows the error, and no file of the call is touched', async () => {
  const suite = checkout({ 'app.js': 'original' });
  await suite.record(formats);
  leave(suite.folder, { 'app.js': 'original', 'app.js.map': 'my edit' });
  const swallows = {
    it: (context) =>
      Promise.resolve(context)
        .then(formats.it)
        .catch(() => {}),
  };
  expect((await suite.strict(swallows)).errors.it).toMatch(
    /overwrites or deletes \S+app\.js\.map, .* No file was changed/,
  );
  expect([read(suite.folder, 'app.js'), read(suite.folder, 'app.js.map')]).toEqual(['original', 'my edit']);
});

test.for([
  ['what was there when it was recorded', 'one\ntwo\n'],
  ['that with the line endings of Windows', 'one\r\ntwo\r\n'],
  ['its own output', 'formatted\n'],
])('%s is no loss', async ([, content]) => {
  const suite = checkout({ 'app.js': 'one\ntwo\n' });
  await suite.record(formats);
  leave(suite.folder, { 'app.js': content });
  expect(await suite.strict(formats)).toMatchObject({ errors: {}, notices: '' });
});

test("nor is another test's output with an earlier run's temporary names, or what this run wrote", async () => {
  const suite = checkout({});
  const tests = {
    first: ({ sh }) => sh('echo first >out.txt', { words: ['out.txt'] }),
    second: ({ sh, temp }) => sh('echo "$3/x" >out.txt', { words: ['out.txt', temp()] }),
    third: ({ sh, folder }) => {
      letFileClockPass();
      writeFiles(folder, { 'log.old': String(Math.random()) });
      sh('rm log.old', { words: ['log'] });
    },
  };
  await suite.record(tests);
  for (const _ of [1, 2]) {
    leave(suite.folder, { 'out.txt': read(suite.folder, 'out.txt') });
    const { errors, notices } = await suite.strict(tests);
    expect([errors, notices]).toEqual([{}, '']);
  }
});

test('of a deleted folder, the files that the recording has not seen are kept', async () => {
  const files = { 'dist/a': 'a', 'dist/sub/b': 'b' };
  const suite = checkout(files);
  const tests = { it: ({ sh }) => sh('rm -r dist', { words: ['dist'] }) };
  await suite.record(tests);
  leave(suite.folder, files);
  expect(await suite.strict(tests)).toMatchObject({ errors: {}, notices: '' });
  leave(suite.folder, { ...files, 'dist/a': 'edited', 'dist/sub/notes': 'mine' });
  const copy = join(copyIn((await suite.run(tests)).notices), suite.folder);
  expect([filesIn(copy), read(copy, 'dist/sub/notes')]).toEqual([['dist/a', 'dist/sub/notes'], 'mine']);
  expect(existsSync(join(suite.folder, 'dist'))).toBe(false);
});

test('a file that an editor saved during the recording does not replace a later edit in silence', async () => {
  const suite = checkout({ 'src/a.js': 'first' });
  const lints = { it: ({ sh }) => sh('[ -z "$SAVES" ] || echo second >src/a.js', { words: ['src'] }) };
  vi.stubEnv('SAVES', 'yes');
  await suite.record(lints);
  vi.unstubAllEnvs();
  leave(suite.folder, { 'src/a.js': 'third' });
  expect(read(copyIn((await suite.run(lints)).notices))).toBe('third');
});

/** Replays a recording without digests, as formats 1 and 2 are, over these files. Returns what was printed. */
async function replayOver(files, prepare = () => {}) {
  const cwd = directory(
    {
      '': { out: 'new', files: [{ path: 'a', content: 'output' }] },
      other: { out: 'later', files: [{ path: 'a', content: 'output' }] },
    },
    { files: { 'package.json': {} } },
  );
  leave(cwd, files);
  await prepare(cwd);
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  try {
    await withTool(cwd, {}, () => execFileSync('tool', { cwd }));
    return stderr.mock.calls.join('');
  } finally {
    stderr.mockRestore();
  }
}

test('intercept protects work too, also with a recording that has no digests', async () => {
  expect([await replayOver({ a: 'new' }), await replayOver({ a: 'later' }), await replayOver({ a: '' })]).toEqual([
    '',
    '',
    '',
  ]);
  expect(read(copyIn(await replayOver({ a: 'mine' })))).toBe('mine');
  const large = Buffer.alloc(5 * 2 ** 20, 'x');
  expect(readFileSync(copyIn(await replayOver({ a: large }))).equals(large)).toBe(true);
  const target = join(scratch({ kept: '' }), 'kept');
  expect(readlinkSync(copyIn(await replayOver({}, (cwd) => symlinkSync(target, join(cwd, 'a')))))).toBe(target);
});

test('if no copy can be kept, the file stays', async () => {
  const spy = vi.spyOn(fs, 'mkdtempSync').mockImplementation(() => {
    throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
  });
  onTestFinished(() => spy.mockRestore());
  let folder = '';
  await expect(
    replayOver({ a: 'mine' }, (cwd) => {
      folder = cwd;
    }),
  ).rejects.toThrow(/a copy could not be kept: ENOSPC/);
  expect(read(folder, 'a')).toBe('mine');
});

test('a copy is private, ignored by git, outside the temporary folder of the run, and made once', async () => {
  const suite = checkout({ 'app.js': 'original' });
  await suite.record(formats);
  const replay = async () => {
    leave(suite.folder, { 'app.js': 'my edit' });
    return /A copy is kept in (.*)/.exec((await suite.run(formats, { variables: { TMPDIR: scratch() } })).notices)[1];
  };
  const copy = await replay();
  const folder = copy.slice(0, copy.indexOf(suite.folder));
  expect(folder.startsWith(process.env.XDG_STATE_HOME)).toBe(true);
  expect([statSync(folder).mode & 0o777, read(folder, '.gitignore'), await replay()]).toEqual([0o700, '*\n', copy]);
  writeFileSync(copy, 'edited there');
  expect([read(await replay()), read(copy)]).toEqual(['my edit', 'edited there']);
});

test('recording a failure over a hand-written success says so, and keeps a copy', async () => {
  const folder = directory({ 'exit:3': { out: 'by hand' }, 'exit:0': { out: 'replaced by a success' } });
  const notices = catchNotices();
  await recordTool(folder, () => ['exit:3', 'exit:0', 'exit:4'].map((step) => spawnSync('tool', [step])));
  const told = notices();
  expect(told).toMatch(/^cli-replay: tool exit:3 failed with status 3, and that replaces a success in [^\n]*\n$/);
  expect(read(copyIn(told), folder, 'responses/entry-1/output')).toBe('by hand');

  const byHand = { command: 'tool', args: ['exit:3'], exit_status: 0, stdout: ['by hand'] };
  const suite = project({ '__recordings__/a.test-js.json': { meta: {}, tests: { it: [byHand] } } });
  const recorded = await suite.record({ it: () => spawnSync('tool', ['exit:3']) });
  expect(read(copyIn(recorded.notices))).toContain('by hand');
});
