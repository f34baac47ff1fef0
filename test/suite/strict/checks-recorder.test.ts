import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MAX_FOLLOWED } from '../../../src/base/model/limits.js';
import { ChecksRecorder } from '../../../src/suite/strict/checks-recorder.js';
import { KeptAnswers } from '../../../src/suite/strict/kept-answers.js';
import { catchNotices } from '../../support/credentials.js';
import { hashed, storedCall, surroundings } from '../../support/strict-calls.js';

function recorderOf({ keepsTexts = false, ...options } = {}) {
  const place = surroundings(options);
  const recorder = new ChecksRecorder(place.observed, new KeptAnswers(() => []), keepsTexts);
  const record = (today, { names = {}, inputs = {}, variables = {}, varies = [] } = {}) => {
    const [byPath, files, others] = [names, inputs, variables].map((each) => new Map(Object.entries(each)));
    const finish = recorder.start(today, { names: byPath, inputs: files, variables: others, varies });
    today.recording = { identity: storedCall().identity, files: [] };
    finish();
    return today.checks;
  };
  return { ...place, recorder, record };
}

const ONE = hashed('one');

test.for([
  ['a file', { files: { a: 'one' } }, { ...ONE, blanks: [], executable: false, optional: false }],
  [
    'a doubtful file',
    { files: { a: 'one' }, isDoubtful: true },
    { ...ONE, blanks: [], executable: false, optional: true },
  ],
  ['a deleted file', { files: { a: null } }, null],
  ['a doubtful deletion', { files: { a: null }, isDoubtful: true }, undefined],
])('what is stored of %s', ([, handed, expected]) => {
  const { call, record } = recorderOf();
  expect(record(call(handed)).inputs.get('a')).toEqual(expected);
});

test.for([
  ['x', { ...hashed('x', 'A'), blanks: [] }],
  ['of-this-machine', { digest: '$SOURCE' }],
  [null, null],
])('what is stored of a variable that is %s', ([value, expected]) => {
  const { call, record } = recorderOf({ machineHas: { SOURCE: 'of-this-machine' } });
  expect(record(call({ variables: { A: value } })).variables.get('A')).toEqual(expected);
});

test.for([
  ['stays optional', { a: 'one' }, { ...ONE, optional: true }, expect.objectContaining({ ...ONE, optional: true })],
  ['still varies', { a: 'one' }, { digest: 'varies' }, expect.objectContaining({ digest: 'varies' })],
  ["has today's hash", { a: 'two' }, ONE, expect.objectContaining(hashed('two'))],
  ['is kept if optional and absent', {}, { ...ONE, optional: true }, { ...ONE, optional: true }],
  ['is kept if optional and deleted', { a: null }, { ...ONE, optional: true }, { ...ONE, optional: true }],
  ['is dropped if absent', {}, ONE, undefined],
])('a file of an earlier recording %s', ([, files, old, expected]) => {
  const { call, record } = recorderOf();
  expect(record(call({ files }), { inputs: { a: old } }).inputs.get('a')).toEqual(expected);
});

test('a variable of an earlier recording still varies', () => {
  const { call, record } = recorderOf();
  const { variables } = record(call({ variables: { A: 'x' } }), { variables: { A: { digest: 'varies' } } });
  expect(variables.get('A').digest).toBe('varies');
});

test('a file keeps the name that an earlier recording gave it', () => {
  const { call, record, cwd } = recorderOf();
  const { inputs } = record(call({ files: { a1: 'one' } }), { names: { [join(cwd, 'a1')]: 'a{{$NUMBER#1}}' } });
  expect([...inputs.keys()]).toEqual(['a{{$NUMBER#1}}']);
});

test('what varies is what did before, the inputs if they are too many, and the count of a late call', () => {
  const notices = catchNotices();
  const { call, record } = recorderOf();
  const { varies } = record(call({ changes: undefined, isLate: true }), { varies: ['folder'] });
  expect(varies).toEqual(['folder', 'inputs', 'count']);
  expect(notices()).toContain('so they are not followed');
});

test('a file that is too large gets a notice', () => {
  const notices = catchNotices();
  const { call, record } = recorderOf();
  const today = call({ files: { a: 'one' } });
  today.changes[0].version.stats.size = MAX_FOLLOWED.fileBytes + 1;
  expect(record(today).inputs.get('a').digest).toBe('varies');
  expect(notices()).toContain('so its content is not followed');
});

test('only a second call like it is made again', () => {
  const { call, record } = recorderOf();
  const first = call();
  expect(record(first).again).toBe(false);
  expect(record(first).again).toBe(false);
  expect(record(call()).again).toBe(true);
});

test.for([
  [true, { [ONE.digest]: 'one' }],
  [false, {}],
])('texts are kept: %s', ([keepsTexts, texts]) => {
  const { call, record, recorder } = recorderOf({ keepsTexts });
  record(call({ files: { a: 'one' } }));
  expect(recorder.texts).toEqual(texts);
});
