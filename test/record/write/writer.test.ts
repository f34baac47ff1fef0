import { execFileSync, spawnSync } from 'node:child_process';
import { lstatSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fs } from '../../../src/base/platform/builtins.js';
import { findProblems } from '../../../src/entry/cli/check.js';
import { contentOf, hashOf } from '../../../src/record/write/content.js';
import { folderNames } from '../../../src/record/write/folder-name.js';
import { withLock } from '../../../src/record/write/lock.js';
import { withAnswerFiles } from '../../../src/replay/directory/answer-files.js';
import { openIndex } from '../../../src/replay/directory/open-index.js';
import { isSameAnswer } from '../../../src/replay/directory/same-answer.js';
import { callToJson, isSameCall } from '../../../src/suite/index-file/call-to-json.js';
import { commitJournal, journalChanges } from '../../../src/suite/index-file/save-suite.js';
import { SuiteIndex } from '../../../src/suite/index-file/suite-index.js';
import { recordTool, withTool } from '../../support/processes.js';
import { directory, filesIn, fingerprint, readIndex, scratch } from '../../support/scratch.js';

const part = { section: 'tests', title: 'a' };
const content = (data) => contentOf(Buffer.from(data));
const recording = (fields) => ({ identity: { args: ['a'] }, outputs: {}, files: [], status: 0, ...fields });

function saved(fields) {
  const file = join(scratch(), 'a.json');
  const newContent = new Map();
  journalChanges(
    SuiteIndex.open(file),
    [{ ...part, calls: [callToJson('tool', recording(fields), newContent)] }],
    newContent,
  );
  commitJournal(file);
  return SuiteIndex.open(file);
}

function failOnce(name, code) {
  const spy = vi.spyOn(fs, name).mockImplementationOnce(() => {
    throw Object.assign(new Error(code), { code });
  });
  onTestFinished(() => spy.mockRestore());
  return spy;
}

test.for([
  ['short text', 'é\r\n\nend', true],
  ['long text', 'line\n'.repeat(2000), false],
  ['bytes', [0xff, 0, 1], false],
])("%s reads back from a test file's index as it was written", ([, data, isInline]) => {
  const piece = content(data);
  const index = saved({
    identity: { args: ['a'], inputHash: hashOf(piece, 'md5') },
    input: piece,
    outputs: { stdout: piece, stderr: content(''), fd3: piece, fd4: content('') },
    timeline: Array.from({ length: 201 }, () => ({ pause: 1 })),
    files: [{ type: 'file', path: 'a', content: piece }],
  });
  const [{ answer, identity, raw }] = index.calls(part);
  expect([Array.isArray(raw.stdout), identity.inputHash]).toEqual([isInline, hashOf(piece, 'md5')]);
  withAnswerFiles(index.view(part, []), answer, (files) => {
    const { stdout, fd3, fd4 } = files.outputs();
    for (const body of [stdout, fd3, files.inputBody(identity.inputHash), files.body(answer.files[0].content)])
      expect(body.read(0, body.size)).toEqual(piece.tail);
    expect([fd4.size, files.timeline().length]).toEqual([0, 201]);
  });
  expect(findProblems(index.file)).toEqual({ problems: [], entries: 1 });
});

test('a stored call stays when the new one differs only by jitter', () => {
  const run = (pause, text = 'a') => ({
    outputs: { stdout: content(text) },
    timeline: [{ pause }, { write: 'stdout' }],
  });
  const index = saved(run(100));
  const [stored] = index.calls(part);
  const stays = (fields) => isSameCall(index, part, stored, callToJson('tool', recording(fields), new Map()));
  expect([run(200), run(5000), run(100, 'b')].map(stays)).toEqual([true, false, false]);
});

test.for([
  ['an output that closes just before the exit', [{ write: 'stdout' }, { close: 'stdout' }, { pause: 60 }], true],
  ['an output that closes long before it', [{ write: 'stdout' }, { close: 'stdout' }, { pause: 300 }], false],
  ['a wait for a signal', [{ write: 'stdout' }, { signal: 'SIGTERM' }], false],
  ['output that waits for the end of input', [{ eof: true }, { write: 'stdout' }], false],
])('%s is the same as a plain answer: %j', ([, timeline, isSame]) => {
  const index = openIndex(join(directory({ a: { out: 'x', timeline }, b: { out: 'x' } }), 'response-directory.json'));
  const [stored, fresh] = index.entries.map(({ answers }) => answers[0]);
  expect(isSameAnswer(index, stored, fresh, false)).toBe(isSame);
});

test('a folder name that is taken has further ones to fall back on', () => {
  const [plain, hashed, numbered] = folderNames({ key: 'É b' }, 1);
  expect([plain, numbered]).toEqual(['e-b-2', `${hashed}-2`]);
});

test('a file system without hard links gets copies', async () => {
  const folder = scratch();
  const spy = failOnce('linkSync', 'ENOTSUP');
  await recordTool(folder, () => spawnSync('tool', ['out:a']));
  expect(spy).toHaveBeenCalled();
  expect(await withTool(folder, {}, () => execFileSync('tool', ['out:a'], { encoding: 'utf8' }))).toBe('a');
});

test('a lock whose folder its last holder has just removed is tried again', () => {
  const folder = scratch();
  const spy = failOnce('openSync', 'ENOENT');
  expect(withLock(join(folder, 'file'), () => filesIn(folder).length)).toBe(1);
  expect([spy.mock.calls.length > 1, filesIn(folder)]).toEqual([true, []]);
});

test('an index that is a symlink stays one', async () => {
  const folder = directory({ old: {} });
  const index = join(folder, 'response-directory.json');
  renameSync(index, join(folder, 'real.txt'));
  symlinkSync('real.txt', index);
  await recordTool(folder, () => spawnSync('tool', ['out:a']));
  expect([lstatSync(index).isSymbolicLink(), Object.keys(readIndex(folder).commands)]).toEqual([
    true,
    ['old', 'out:a'],
  ]);
});

test('long output is stored once, even if its twin was recorded earlier', async () => {
  const folder = scratch();
  for (const args of [['count:1000'], ['count:1000', 'out:']]) await recordTool(folder, () => spawnSync('tool', args));
  expect(readIndex(folder).commands['count:1000|out:'].stdout).toBe('../count-1000/output');
});

test('a new placeholder is taken out of an older entry, which keeps its mode and its own keys', async () => {
  const files = [{ path: 'hunter2.txt', content: 'output', mode: '600' }];
  const out = `${'x'.repeat(1.1 * 2 ** 20)} hunter2`;
  const folder = directory({ 'use|hunter2': { out, files, note: 'mine', timeline: [{ write: 'stdout' }] } });
  await recordTool(folder, () => {}, { placeholders: { KEY: 'hunter2' } });
  expect(JSON.stringify(fingerprint(folder)).includes('hunter2')).toBe(false);
  const entry = readIndex(folder).commands['use|{{KEY}}'];
  expect(entry).toMatchObject({ note: 'mine', files: [{ path: '{{KEY}}.txt', mode: '600' }] });
  expect(readFileSync(join(folder, 'responses', entry.name, entry.stdout), 'utf8').slice(-9)).toBe('x {{KEY}}');
});
