import { describe, expect, test } from 'vitest';
import { findTroubles } from '../../../src/suite/update/troubles.js';
import { attempt, run, saved } from '../../support/update-events.js';

const real = (more, ...events) => run('record', attempt({ records: true, hasRecording: false, ...more }), ...events);
const replay = (more, ...events) => run('replay', attempt(more), ...events);
const failed = { state: 'failed' };
const withoutOnPath = { type: 'suite', commands: [{ onPath: false }] };
const [recorded, lacksOnPath] = [real({}, saved()), real({}, saved(), withoutOnPath)];
const [learns, failsToLearn] = [run('learn', attempt()), run('learn', attempt(failed))];
const tripped = { type: 'tripped', id: 'it', name: 'tool' };
const unasked = { type: 'unasked files', id: 'it', paths: ['a.txt', 'b.txt'] };
const differs = (problem) => replay({ problems: [problem] });

test.for([
  ['passes', [recorded, replay()]],
  ['is skipped', [real({ state: 'skipped' })]],
  ['is allowed to fail, and has no call', [real({ ...failed, called: [] }), { ...replay(failed), status: 0 }]],
  ['is a set-up that was not saved', [real({ section: 'setup' })]],
  ['has no calls, and is left out of the replay', [real({ called: [] }), run('replay')]],
])('a test that %s is no trouble', ([, runs]) => expect(findTroubles(runs)).toEqual([]));

/** After the runs: the cause, the cure, and the position of the run that shows the error. */
describe.for([
  ['a missing tool', [real({ ...failed, missing: ['tool'] })], /^tool is not installed\.$/, /^Install it/],
  [
    'a damaged index',
    [real({ ...failed, damage: 'cli-replay: a.json is cut off.\n  To fix: restore it' })],
    /^a\.json is cut off\.$/,
    /^restore it$/,
  ],
  ['a failure without a call', [real({ ...failed, called: [] }), replay(failed)], /makes no call/, /update --all/, 1],
  [
    'a failure after a set-up',
    [real({ ...failed, called: [], isServed: true })],
    /^It fails with the real/,
    undefined,
    0,
  ],
  [
    'a run that was taken back',
    [real({}, saved(), { type: 'taken back', index: 'a.json', reason: 'Why.' })],
    /not saved\. Why/,
    undefined,
    0,
  ],
  ['a skip over a recording', [real({ state: 'skipped' }), differs('one')], /^one$/, /skips itself here/],
  [
    'other calls for want of the tool',
    [lacksOnPath, learns, replay({ ...failed, problems: ['one'] }, { type: 'needs stand-in', id: 'it' })],
    /and not without/,
    /onPath/,
  ],
  ['a reason not to save', [real({}, { type: 'not saved', ids: ['it'], reason: 'Why.' })], /^Why\.$/],
  ['a file that stops', [real()], /did not run to the end/, undefined, 0],
  ['problems in recording', [real({ ...failed, problems: ['one', 'two'] })], /^one\ntwo$/],
  ['a real failure', [real(failed)], /^It fails with the real tool\.$/, undefined, 0],
  ['a shared process', [real({ ...failed, called: [], unit: 'block' })], /^It fails with/, undefined, 0],
  ['a failed set-up', [real({ ...failed, section: 'setup' })], /^Its file fails outside the tests with/, undefined, 0],
  ['no end', [real({ state: 'started', hasRecording: true })], /^It did not end with the real tool\.$/, undefined, 0],
  ['replayed neighbours', [real(failed, attempt({ id: 'other' }))], /other tests of its file were/, /update --all/, 0],
  [
    'an overwritten file',
    [run('record', attempt({ replaced: ['a.txt'] })), real(failed, attempt({ id: 'other' }))],
    /overwrites or deletes a\.txt\.$/,
    /work on a copy/,
    1,
  ],
  ['a tripwire', [lacksOnPath, replay({ problems: ['one'] }, tripped)], /^Another process starts tool/, /onPath/],
  ['a tripwire under onPath', [recorded, replay(failed, tripped)], /^It fails in replay/, undefined, 1],
  ['a computed answer', [recorded, failsToLearn, differs('one')], /^It passes other values/, /constant/],
  ['a shared order', [recorded, differs('is one process that the tests')], /^is one/, /in one order/],
  ['another call', [recorded, differs('no answer for')], /^no answer/, /normalize/],
  ['a rare difference', [recorded, learns, differs('one')], /^one$/, /now and then/],
  ['a difference', [recorded, differs('one')], /^one$/],
  ['an old recording', [run('record', attempt()), differs('no answer for')], /^no answer/],
  ['no end in replay', [recorded, replay({ state: 'started' })], /and did not end/, undefined, 1],
  [
    'a flaky test',
    [lacksOnPath, learns, replay(failed, { type: 'flaky', id: 'it' })],
    /passed in another/,
    undefined,
    2,
  ],
  ['a look on PATH', [lacksOnPath, learns, replay(failed)], /and not without/, /onPath/],
  ['a skip for want of the tool', [lacksOnPath, learns, replay({ state: 'skipped' })], /and not without/, /onPath/],
  ['a run that stops early', [lacksOnPath, learns, { ...run('replay'), status: 1 }], /did not start/, undefined, 2],
  [
    'a hook that looks on PATH',
    [lacksOnPath, learns, run('replay', attempt({ ...failed, id: 'hook', section: 'setup' }))],
    /and not without/,
    /onPath/,
  ],
  [
    'a failure that only learning got to',
    [lacksOnPath, failsToLearn, { ...run('replay'), status: 1 }],
    /^It fails in replay/,
    undefined,
    1,
  ],
  ['a failure in replay', [recorded, replay(failed)], /lacked a recorded answer\.$/, undefined, 1],
  ['unrecorded files', [recorded, replay(failed, unasked)], /lack "a\.txt", "b\.txt",/, /also: \["a/, 1],
  ['one that is named', [recorded, { ...replay(failed, unasked), output: 'b.txt' }], /lack "b\.txt",/, /also: \["b/, 1],
])('%s', ([, runs, cause, cure, seenAt]) => {
  const trouble = () => findTroubles(runs)[0];
  test('cause', () => expect(trouble().example ?? trouble().cause).toMatch(cause));
  test('cure', () => expect(trouble().cure).toEqual(cure && expect.stringMatching(cure)));
  test('run', () => expect(trouble().seenIn).toBe(runs[seenAt]));
});
