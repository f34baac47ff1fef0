import { lstatSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { BY_TEST, exactContentOf } from '../../../src/replay/files/exact-content.js';
import { digestOfContent } from '../../../src/replay/files/file-digests.js';
import { writtenByTools } from '../../../src/replay/files/file-times.js';
import { prepareOverwrite } from '../../../src/replay/files/overwriting.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { newValues } from '../../../src/replay/values/values.js';
import { githubToken } from '../../support/credentials.js';
import { scratch, takeFoldersForOld } from '../../support/scratch.js';

const [MINE, MY_OTHER, MADE_UP, SAMPLE] = [1, 2, 3, 4].map(githubToken);
const LABEL = 'secret.github#1';
const writing = (text) => (output) => output(Buffer.from(text));

function textOf({ write }) {
  const chunks = [];
  write((chunk) => chunks.push(chunk));
  return Buffer.concat(chunks).toString();
}

/** A project with these files, and a call that is about to change them. */
function replaying(files, { outputs = [], fitsAsInput, isByTest = false, isNewFile = false } = {}) {
  takeFoldersForOld();
  const folder = scratch({ 'package.json': {}, ...files });
  const values = newValues(new Placeholders({}, { keep: [] }), join(folder, 'index.json'));
  const madeUp = new Map([[MADE_UP, LABEL]]);
  const isLeftOver = (_path, _values, fits) => outputs.some(({ write, samples = [] }) => fits(write, samples));
  const recorded = { values, madeUp, fitsAsInput, isLeftOver, changes: [], writtenTexts: new Map() };
  const timeOf = (isInThisRun) => values.folders.since + (isInThisRun ? 60_000 : -60_000);
  const times = { mtimeMs: timeOf(isByTest), ctimeMs: timeOf(isByTest), birthtimeMs: timeOf(isNewFile) };
  const secret = () => values.ledger.valueFor(LABEL) ?? values.ledger.bind(LABEL, MADE_UP).value;
  const add = (change) => recorded.changes[recorded.changes.push(change) - 1];
  return {
    folder,
    values,
    digestOf: (text) => exactContentOf('file', writing(text), values).digest,
    /** `<secret>` is filled in as the file is written. */
    writes: (path, text, more) =>
      add({ type: 'file', path, write: vi.fn((output) => writing(text.replace('<secret>', secret))(output)), ...more }),
    deletes: (path, more) => add({ type: 'deleted', path, ...more }),
    overwrite(change) {
      const path = join(folder, change.path);
      return prepareOverwrite(change, path, Object.assign(lstatSync(path), times), recorded);
    },
  };
}

/** `given` and `givenInFormat3` are what the tool found in the file when it was recorded. */
function lossOf({ today, written = 'new', given, givenInFormat3, wasByTest, keeps, ...options }) {
  const call = replaying({ file: today }, options);
  const digest = givenInFormat3 ? digestOfContent(writing(givenInFormat3)) : given && call.digestOf(given);
  return call.overwrite(call.writes('file', written, { replaces: wasByTest ? `${digest} ${BY_TEST}` : digest, keeps }));
}

const outputsOf = (...texts) => texts.map((text) => ({ write: writing(text) }));

describe('content', () => {
  test.for([
    ['an empty file', 'none', { today: '' }],
    ['what the tool was given', 'none', { today: 'old', given: 'old' }],
    ['what the tool writes', 'none', { today: 'new' }],
    ['the output of another call', 'none', { today: 'other', outputs: outputsOf('else', 'other') }],
    ['an output with another generated name', 'unlikely', { today: 'id a1', outputs: outputsOf('id {{$HEX#1}}') }],
    ['a loose output before an exact one', 'none', { today: 'id a1', outputs: outputsOf('id {{$HEX#1}}', 'id a1') }],
    ['a loose output before a misfit', 'unlikely', { today: 'id a1', outputs: outputsOf('id {{$HEX#1}}', 'else') }],
    ['an edit', 'unseen', { today: 'edit', given: 'old', outputs: outputsOf('else') }],
    ['a file that was not there', 'unseen', { today: 'edit' }],
    ['what a digest of format 3 fits', 'none', { today: 'old', givenInFormat3: 'old' }],
    ['an edit, by a digest of format 3', 'unseen', { today: 'edit', givenInFormat3: 'old' }],
    ['a date, by a digest of format 3', 'possible', { today: 'on 2024-01-02', givenInFormat3: 'on 2023-04-05' }],
  ])('%s: %s', ([, loss, situation]) => expect(lossOf(situation)).toBe(loss));

  test('an output that is too large to hold is known by its hash', () => {
    const today = 'line\n'.repeat(1_000_000);
    expect(lossOf({ today, outputs: outputsOf(`${today}more`, today) })).toBe('none');
  });

  test('a link is judged by its target', () => {
    const call = replaying({});
    symlinkSync('here', join(call.folder, 'link'));
    expect(call.overwrite({ type: 'link', path: 'link', target: 'here' })).toBe('none');
    expect(call.overwrite({ type: 'link', path: 'link', target: 'there' })).toBe('none');
    expect(call.overwrite({ type: 'link', path: 'link', target: 'elsewhere' })).toBe('unseen');
  });

  test('what is about to be written is noted, even over an edit', () => {
    const call = replaying({ file: 'edit' });
    call.overwrite(call.writes('file', 'new'));
    expect(writtenByTools(call.values.folders).get(join(call.folder, 'file'))).toBe(call.digestOf('new'));
  });

  test("what a replayed call wrote in this run is not taken for the test's", () => {
    const call = replaying({ file: 'earlier' }, { isByTest: true });
    writtenByTools(call.values.folders).set(join(call.folder, 'file'), call.digestOf('earlier'));
    expect(call.overwrite(call.writes('file', 'new'))).toBe('none');
  });
});

test.for([
  ['with no exact digest', 'unlikely', {}],
  ['that does not fit the recorded input', 'unseen', { fitsAsInput: false }],
  ['that the recorded test did not write', 'unseen', { given: 'old', fitsAsInput: true }],
  ['over an older file', 'possible', { given: 'old', wasByTest: true }],
  ['that fits the recorded input', 'unlikely', { given: 'old', wasByTest: true, fitsAsInput: true }],
  ['in a new file', 'unlikely', { given: 'old', wasByTest: true, isNewFile: true }],
])('unknown content from the test, %s: %s', ([, loss, situation]) =>
  expect(lossOf({ today: 'edit', isByTest: true, ...situation })).toBe(loss),
);

describe('secrets', () => {
  const [today, both] = [`old ${MINE}`, `old ${MINE} ${MY_OTHER}`];
  const [fitting, misfit] = outputsOf(`old {{${LABEL}}}`, 'else');
  const sampled = (output) => ({ ...output, samples: [SAMPLE] });
  test.for([
    ['one that is dropped', 'possible', { today, given: today }],
    ['one from the test that is dropped', 'unlikely', { today, given: today, isByTest: true }],
    ['one that is kept', 'none', { today, given: today, written: 'new <secret>', keeps: [LABEL] }],
    ['one that a made-up one replaces', 'unseen', { today, given: today, written: 'new <secret>' }],
    ['the same from the test', 'unlikely', { today, given: today, written: 'new <secret>', isByTest: true }],
    ['a made-up one that is dropped', 'none', { today: `old ${MADE_UP}`, given: today }],
    ['a made-up one that is added', 'possible', { today: 'old', given: 'old', written: 'new <secret>' }],
    ['the same over an output', 'none', { today: 'old', outputs: outputsOf('old'), written: 'new <secret>' }],
    [
      'two that may be swapped',
      'possible',
      { today: both, written: `new ${MY_OTHER} ${MINE}`, outputs: outputsOf(`old {{${LABEL}}} {{${LABEL}}}`) },
    ],
    ['a sample of the output that fits', 'none', { today: `old ${SAMPLE}`, outputs: [sampled(fitting)] }],
    ['a sample of an output before it', 'none', { today: `old ${SAMPLE}`, outputs: [sampled(misfit), fitting] }],
    ['a sample of an output after it', 'possible', { today: `old ${SAMPLE}`, outputs: [fitting, sampled(misfit)] }],
    ['a sample in what was given', 'possible', { today: `old ${SAMPLE}`, given: today, outputs: [sampled(fitting)] }],
  ])('%s: %s', ([, loss, situation]) => expect(lossOf(situation)).toBe(loss));

  test.for([
    ['the recording says that it stays', 'new <secret>', [LABEL], `new ${MINE}`],
    ['the file is an earlier output', 'old <secret>', undefined, `old ${MINE}`],
    ['the recording says that it goes', 'new <secret>', [''], `new ${MADE_UP}`],
  ])('what is written when %s', ([, written, keeps, expected]) => {
    const call = replaying({ file: today });
    const change = call.writes('file', written, { replaces: call.digestOf(today), keeps });
    call.overwrite(change);
    expect(textOf(change)).toBe(expected);
  });

  test.for([
    ['the only file with its content', ['b/other'], 'none'],
    ['the one with its name', ['b/other', 'b/key'], 'none'],
    ['neither of two with other names', ['b/other', 'b/third'], 'unseen'],
  ])("a deleted file's secret moves to %s", ([, paths, loss]) => {
    const call = replaying({ key: today });
    const last = paths.map((path) => call.writes(path, 'old <secret>')).at(-1);
    expect(call.overwrite(call.deletes('key'))).toBe(loss);
    expect(textOf(last)).toBe(`old ${loss === 'none' ? MINE : MADE_UP}`);
  });

  test('a secret that has moved counts in the search for the next destination', () => {
    // Without its prefix a token is not taken for one, so its value is part of the text.
    const call = replaying({ first: today, second: `x${MINE.slice(4)} ${MY_OTHER}` });
    call.writes('b/first', 'old <secret>');
    const write = (output) => writing(`x${call.values.ledger.valueFor(LABEL).slice(4)} ${MY_OTHER}`)(output);
    call.writes('b/second', '', { write });
    call.overwrite(call.deletes('first'));
    expect(call.overwrite(call.deletes('second'))).toBe('none');
  });
});

describe('reading', () => {
  test('a recorded output is read once, though it is compared exactly and loosely', () => {
    const write = vi.fn(writing('id {{$HEX#1}}'));
    lossOf({ today: 'id a1', outputs: [{ write }] });
    expect(write).toHaveBeenCalledTimes(1);
  });

  test('a written file is read once, however many deleted files hold a secret', () => {
    const call = replaying({ first: `one ${MINE}`, second: `two ${MY_OTHER}` });
    const { write } = call.writes('other', 'new');
    for (const name of ['first', 'second']) call.overwrite(call.deletes(name));
    expect(write).toHaveBeenCalledTimes(1);
  });
});
