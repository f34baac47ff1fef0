import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { NO_BINDINGS } from '../../../src/replay/values/unify.js';
import { KeptAnswers } from '../../../src/suite/strict/kept-answers.js';
import { ReplayCheck } from '../../../src/suite/strict/replay-check.js';
import { hashed, spyRelaxer, storedCall, surroundings } from '../../support/strict-calls.js';

function checkOf(calls, { lender, isRecorded = true } = {}) {
  const place = surroundings();
  const kept = new KeptAnswers(() => [...calls, ...(lender ? [lender] : [])]);
  const lenderOf = (answer) => (answer === lender?.answer ? lender : undefined);
  const check = new ReplayCheck(calls, isRecorded, place.observed, { kept, isLeftOver: () => false, lenderOf });
  const decide = (today, { answer }, { guesses = [], relaxer } = {}) =>
    check.decided(today, { answer, bindings: NO_BINDINGS, guesses: () => guesses }, relaxer);
  const found = () => check.takeFindings().map(({ text }) => text.replace('tool: ', '').replace(place.cwd, 'CWD'));
  return { ...place, check, kept, decide, found };
}

const inputs = { a: hashed('one') };
const OTHER = 'the file a has other content';

describe('an answer of its own recording', () => {
  test.for([
    ['nothing differs', {}, {}, [], []],
    ['a file differs', { inputs }, { files: { a: 'two' } }, [], [OTHER]],
    ['the folder differs', { cwd: '/then' }, {}, ['folder'], ['it runs in CWD, and was recorded in /then']],
    ['the folder varies', { varies: ['folder'] }, {}, ['folder'], []],
    [
      'files are too many',
      {},
      { changes: undefined },
      [],
      ['it has more files within reach than are followed, and had fewer when recorded'],
    ],
    ['files were too many', { varies: ['inputs'] }, { changes: undefined }, [], []],
  ])('the findings where %s', ([, recorded, handed, guesses, texts]) => {
    const stored = storedCall(recorded);
    const { call, decide, found } = checkOf([stored]);
    decide(call(handed), stored, { guesses });
    expect(found()).toEqual(texts);
  });

  test.for([
    [[], ['one call too many: it is made more often than when recorded']],
    [['count'], []],
  ])('a second call for it, where %j varies', ([varies, texts]) => {
    const stored = storedCall({ varies });
    const { call, decide, found, check } = checkOf([stored]);
    const first = call();
    decide(first, stored);
    decide(call(), stored);
    expect(found()).toEqual(texts);
    expect(check.pairing.pairs.get(0)).toBe(first);
  });

  test('a recording without checks is paired, and not compared', () => {
    const stored = { ...storedCall(), checks: undefined };
    const { call, decide, found, kept } = checkOf([stored]);
    const today = call({ files: { a: 'one' } });
    decide(today, stored);
    expect(today.stored).toBe(stored);
    expect(kept.mayBeKept(stored)).toBe(true);
    expect(found()).toEqual([]);
  });

  test('the same decision counts once', () => {
    const stored = storedCall({ inputs });
    const { call, decide, found } = checkOf([stored]);
    const today = call({ files: { a: 'two' } });
    decide(today, stored);
    found();
    decide(today, stored);
    expect(found()).toEqual([]);
  });

  test('another decision takes back the pair and the findings of the first', () => {
    const calls = [storedCall({ variables: { A: hashed('x') } }), storedCall()];
    const { call, decide, found, check } = checkOf(calls);
    const today = call();
    for (const stored of calls) decide(today, stored);
    expect([...check.pairing.pairs.keys()]).toEqual([1]);
    expect(found()).toEqual([]);
  });

  test('a guess is marked as one', () => {
    const stored = storedCall();
    const { call, decide, check } = checkOf([stored]);
    decide(call({ variables: { A: 'x', TZ: 'Mars' } }), stored);
    expect(check.takeFindings().map(({ isGuess }) => isGuess)).toEqual([false, true]);
  });

  test.for([
    ['one', false, true],
    ['two', false, false],
    ['two', true, true],
  ])('a file that holds %s, with a relaxer: %s, fits: %s', ([content, relaxes, fits]) => {
    const stored = storedCall({ inputs });
    const { call, decide, check, cwd } = checkOf([stored]);
    decide(call({ files: { a: content } }), stored, { relaxer: relaxes ? spyRelaxer() : undefined });
    expect(check.fittingInputs.get(join(cwd, 'a'))).toBe(fits);
  });

  test('the ledger gets the values that the files have shown', () => {
    const stored = storedCall({ inputs: { 'a-{{$NUMBER#1}}': hashed('one') } });
    const { call, decide, values } = checkOf([stored]);
    decide(call({ files: { 'a-42': 'one' } }), stored);
    expect(values.ledger.valueFor('$NUMBER#1')).toBe('42');
  });

  test('a relaxer gets the differences in place of the findings', () => {
    const [stored, relaxer] = [storedCall({ inputs }), spyRelaxer()];
    const { call, decide, found } = checkOf([stored]);
    decide(call({ files: { a: 'two' } }), stored, { relaxer });
    expect(relaxer.giveUp.mock.calls).toMatchObject([[{ text: OTHER }]]);
    expect(found()).toEqual([]);
  });
});

describe("another test's answer", () => {
  test.for([
    ['nothing differs', {}, true, []],
    ['a file differs', { inputs }, true, ['the file a is missing']],
    ['the test has no recording', {}, false, ["this test has no recording, and got another test's answer"]],
    ['the code does not keep it', { again: true }, true, [expect.stringContaining('only other tests have recorded')]],
  ])('the findings where %s', ([, recorded, isRecorded, texts]) => {
    const lender = storedCall(recorded);
    const { call, decide, found } = checkOf([], { lender, isRecorded });
    decide(call(), lender);
    expect(found()).toEqual(texts);
  });

  test('it is final', () => {
    const [stored, lender] = [storedCall(), storedCall()];
    const { call, decide, check } = checkOf([stored], { lender });
    const today = call();
    for (const each of [lender, stored]) decide(today, each);
    expect(check.pairing.pairs.size).toBe(0);
  });

  test.for([
    ['has no checks', { ...storedCall(), checks: undefined }],
    ['ran in a generated folder', storedCall({ cwd: '{{$TMP}}/{{$NAME#1}}' })],
  ])('if it %s, the next call accounts for the files', ([, lender]) => {
    const stored = storedCall();
    const { call, decide, found } = checkOf([stored], { lender });
    decide(call({ files: { a: 'one' } }), lender);
    expect(found()).toEqual([]);
    decide(call(), stored);
    expect(found()).toEqual(['the file a is new, or has been changed']);
  });

  test('a relaxer gives up on its differences, and does not hash them anew', () => {
    const [lender, relaxer] = [storedCall({ inputs }), spyRelaxer()];
    const { call, decide } = checkOf([], { lender });
    decide(call({ files: { a: 'two' } }), lender, { relaxer });
    expect(relaxer.giveUp).toHaveBeenCalledOnce();
    expect(relaxer.rehash).not.toHaveBeenCalled();
  });
});
