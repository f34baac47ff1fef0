import { spawn, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { shortHash } from '../../../src/base/model/short-hash.js';
import { fs } from '../../../src/base/platform/builtins.js';
import { linkStatOf, namesIn, statOf } from '../../../src/base/platform/files.js';
import { commit } from '../../../src/record/write/commit.js';
import { contentName, contentOf } from '../../../src/record/write/content.js';
import { withLock } from '../../../src/record/write/lock.js';
import { isAbandoned, uniqueName } from '../../../src/record/write/owner.js';
import { sweep } from '../../../src/record/write/sweep.js';
import { appendToJournal, readJournal } from '../../../src/replay/directory/journal.js';
import { commitJournal, journalChanges } from '../../../src/suite/index-file/save-suite.js';
import { SuiteIndex } from '../../../src/suite/index-file/suite-index.js';
import { next, recordTool, withTool } from '../../support/processes.js';
import { directory, filesIn, readIndex, scratch, writeFiles } from '../../support/scratch.js';

const call = { command: 'tool', args: [], exit_status: 0 };
const change = (title, calls = [call]) => ({ section: 'tests', title, calls });
const titlesIn = (file) => SuiteIndex.open(file).parts.map(({ title }) => title);

/** Root may read anything, so permissions cannot bring these failures about. */
function refuse(name, ending, code) {
  const original = fs[name];
  const spy = vi.spyOn(fs, name).mockImplementation((path, ...rest) => {
    if (String(path).endsWith(ending)) throw Object.assign(new Error(`${code}: ${path}`), { code });
    return original(path, ...rest);
  });
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe('a journal', () => {
  test('loses only the record that a crash cut off, wherever the cut is', () => {
    const file = join(scratch(), 'journal');
    const record = JSON.stringify(change('é"\n'));
    for (let length = 0; length < Buffer.byteLength(record); length++) {
      writeFileSync(file, Buffer.concat([Buffer.from('\n["first"]\n'), Buffer.from(record).subarray(0, length)]));
      appendToJournal(file, ['last']);
      expect(readJournal(file)).toEqual([['first'], ['last']]);
    }
  });

  test('that the system will not read is an error, and is kept', () => {
    const file = join(scratch(), 'a.json');
    journalChanges(SuiteIndex.open(file), [change('kept')], new Map());
    const spy = refuse('openSync', '.pending', 'EIO');
    for (const task of [() => SuiteIndex.open(file), () => commitJournal(file)])
      expect(task).toThrow(/cannot read .*a\.json\.pending: EIO/);
    spy.mockRestore();
    commitJournal(file);
    expect([titlesIn(file), existsSync(`${file}.pending`)]).toEqual([['kept'], false]);
  });

  test.for([
    ['\n\0\0\0', /a\.json\.pending, line 2: not a record/],
    ['{"section":"other"}', /a\.json\.pending: "section" must be one of/],
    ['{"section":"tests","calls":[]}', /a\.json\.pending: "title" is missing/],
  ])('that holds %j is an error, and is kept', ([text, message]) => {
    const file = join(scratch({ 'a.json.pending': text }), 'a.json');
    expect(() => commitJournal(file)).toThrow(message);
    expect(readFileSync(`${file}.pending`, 'utf8')).toBe(text);
  });

  test('is neither read nor written through a symlink', () => {
    const folder = scratch({ other: '["theirs"]' });
    symlinkSync('other', join(folder, 'journal'));
    expect(() => readJournal(join(folder, 'journal'))).toThrow('where a file should be');
    expect(() => appendToJournal(join(folder, 'journal'), [])).toThrow('is a symlink');
  });
});

describe('what an earlier release left pending in a directory', () => {
  const stage = 'responses/.pending/0a1b2c3d-4242-00c0ffee-00000000';
  const answer = { exit_status: 0, stdout: 'output', name: stage.replace('responses/', '') };
  const note = `responses/.pending/sweep.${shortHash('response-directory.json')}`;
  const leftovers = (fields = {}) => ({
    [`${stage}/change.json`]: JSON.stringify({
      index: 'response-directory.json',
      time: 1,
      args: ['a'],
      answer,
      ...fields,
    }),
    [`${stage}/output`]: 'pending',
    [note]: JSON.stringify(['unused/output', 'kept/output', '../response-directory.json', `${answer.name}/output`]),
    [`${note}.draft`]: '[',
    'responses/unused/output': '',
  });

  test('replays, and is taken in by the next recording', async () => {
    const folder = directory({ b: { name: 'kept' } }, { files: leftovers() });
    const play = () => withTool(folder, {}, () => spawnSync('tool', ['a']).stdout.toString());
    expect(await play()).toBe('pending');
    await recordTool(folder, () => spawnSync('tool', ['out:c']));
    expect(await play()).toBe('pending');
    expect(Object.keys(readIndex(folder).commands).sort()).toEqual(['a', 'b', 'out:c']);
    expect(namesIn(join(folder, 'responses'))).toEqual(['a', 'kept', 'out-c']);
  });

  test.for(['change.json', note.slice(-8)])('stays while %s cannot be read', (ending) => {
    const folder = directory({}, { files: leftovers() });
    refuse('openSync', ending, 'EACCES');
    expect(() => commit(join(folder, 'response-directory.json'), folder)).toThrow(/cannot read .*EACCES/);
    expect(filesIn(join(folder, stage))).toEqual(['change.json', 'output']);
  });

  test.for([{ input_hash: '../x' }, { position: 1e9 }])('is refused with %j', (fields) => {
    const folder = directory({}, { files: leftovers(fields) });
    expect(() => commit(join(folder, 'response-directory.json'), folder)).toThrow(
      `"${Object.keys(fields)[0]}" must be`,
    );
  });
});

test('a sweep deletes only the named files that are unused, and nothing outside its folder', () => {
  const folder = scratch({ 'root/a/b/old': '', 'root/c/Used': '', 'root/d/old': '', 'root/d/mine': '', 'out/x': '' });
  symlinkSync('../out', join(folder, 'root/link'));
  sweep(join(folder, 'root'), ['a/b/old', 'c/Used', 'c', 'd/old', 'link/x', '../out/x', 'no/x'], new Set(['c/used']));
  expect(namesIn(join(folder, 'root'))).toEqual(['c', 'd', 'link']);
  expect(['root/c', 'root/d', 'out'].flatMap((name) => namesIn(join(folder, name)))).toEqual(['Used', 'mine', 'x']);
});

test("a test file's content is mended when it was edited, and goes with its last call", () => {
  const folder = scratch();
  const file = join(folder, 'recordings/a.json');
  const content = contentOf(Buffer.from('real'));
  const name = contentName(content);
  const save = (calls) => {
    journalChanges(SuiteIndex.open(file), [change('a', calls)], new Map([[name, content]]));
    commitJournal(file);
  };
  writeFiles(folder, { [`recordings/a.content/${name}`]: 'edited' });
  save([{ ...call, stdout: { file: name } }]);
  expect(readFileSync(join(folder, 'recordings/a.content', name), 'utf8')).toBe('real');
  save([]);
  expect(namesIn(folder)).toEqual([]);
});

test('only absence makes a folder empty or a path missing', () => {
  const folder = scratch({ file: '' });
  for (const path of ['none', 'file/below', 'x'.repeat(5000), 'a\0b'].map((name) => join(folder, name)))
    expect([namesIn(path), linkStatOf(path), statOf(path)]).toEqual([[], undefined, undefined]);
  refuse('readdirSync', folder, 'EMFILE');
  refuse('lstatSync', folder, 'EACCES');
  refuse('statSync', folder, 'EIO');
  expect(() => namesIn(folder)).toThrow('EMFILE');
  expect(() => linkStatOf(folder)).toThrow('EACCES');
  expect(() => statOf(folder)).toThrow('EIO');
});

describe('the claim on a lock', () => {
  const claim = (name, seconds) => {
    const path = join(scratch({ [`file.lock/${name}`]: '' }), 'file.lock', name);
    utimesSync(path, new Date(), new Date(Date.now() - seconds * 1000));
    return path;
  };
  const [machine] = uniqueName().split('-');

  test('holds for as long as its process lives, however old it is', async () => {
    const child = spawn('sleep', ['30']);
    onTestFinished(() => child.kill());
    const paths = [claim(uniqueName(), 3600), claim(`${machine}-${child.pid}-00-00000000`, 3600)];
    expect(paths.map((path) => isAbandoned(path, 10_000))).toEqual([false, false]);
    child.kill();
    await next(child, 'close');
    expect(withLock(join(paths[1], '../../file'), () => 'taken')).toBe('taken');
  });

  test.runIf(existsSync('/proc/self/stat'))("lapses when another process has got its owner's number", () => {
    expect(isAbandoned(claim(uniqueName().replace(/\d+$/, '1'), 0), 10_000)).toBe(true);
  });

  test('of another machine lapses with time', () => {
    expect([0, 60].map((age) => isAbandoned(claim('elsewhere-1-00-00000000', age), 10_000))).toEqual([false, true]);
  });

  test('cannot be made where a file is in the way', () => {
    const folder = scratch({ 'file.lock': '' });
    expect(() => withLock(join(folder, 'file'), () => {})).toThrow('is in the way of the lock');
  });
});
