import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ANY } from '../../../src/replay/values/digest.js';
import { NO_BINDINGS } from '../../../src/replay/values/unify.js';
import { CallPairing } from '../../../src/suite/pairing/call-pairing.js';
import { RecordedCalls } from '../../../src/suite/pairing/recorded-calls.js';
import { InputCheck } from '../../../src/suite/strict/input-check.js';
import { githubToken } from '../../support/credentials.js';
import { writeFiles } from '../../support/scratch.js';
import { hashed, spyRelaxer, storedCall, surroundings } from '../../support/strict-calls.js';

function checkOf(recorded, { leftOver = [], ...options } = {}) {
  const place = surroundings(options);
  const calls = recorded.map(storedCall);
  const pairing = new CallPairing(new RecordedCalls(calls));
  const check = new InputCheck(pairing, place.observed, { isLeftOver: (path) => leftOver.includes(basename(path)) });
  const compare = (position, handed, relaxer) => {
    const today = place.call(handed);
    pairing.pairs.set(position, today);
    return check.compare(position, today, NO_BINDINGS, relaxer);
  };
  return { ...place, calls, check, compare };
}

const textsOf = ({ differences }) => differences.map(({ text }) => text);
const ONE = hashed('one');
const VARIES = { digest: 'varies', optional: true };
const COUNT = { digest: 'count', optional: true };
const OTHER = 'the file a has other content';
const NEW = 'the file a is new, or has been changed';
const MISSING = 'the file a is missing';

describe('the files of one call', () => {
  test.for([
    ['the same', { a: ONE }, { a: 'one' }, []],
    ['changed', { a: ONE }, { a: 'two' }, [OTHER]],
    ['missing', { a: ONE }, {}, [MISSING]],
    ['new', {}, { a: 'one' }, [NEW]],
    ['deleted only today', {}, { a: null }, ['the file a has been deleted']],
    ['deleted both times', { a: null }, { a: null }, []],
    ['no longer deleted', { a: null }, { a: '' }, ['the file a is still there, and was deleted when recorded']],
    ['optional and absent', { a: { ...ONE, optional: true } }, {}, []],
    ['optional and changed', { a: { ...ONE, optional: true } }, { a: 'two' }, [OTHER]],
    ['optional and deleted', { a: { ...ONE, optional: true } }, { a: null }, [MISSING]],
    ['optional, varying and deleted', { a: VARIES }, { a: null }, ['the file a has been deleted']],
    ['one more of a pattern', { [`a${ANY}`]: COUNT }, { a1: 'one' }, []],
    ['one fewer of a pattern', { [`a${ANY}`]: COUNT, a1: ONE }, {}, []],
    ['changed in a counted pattern', { [ANY]: COUNT, a: ONE }, { a: 'two' }, [OTHER]],
    ['changed in a varying pattern', { [ANY]: VARIES, a: ONE }, { a: 'two' }, []],
  ])('in a temporary folder: %s', ([, inputs, files, texts]) => {
    expect(textsOf(checkOf([{ inputs }]).compare(0, { files }))).toEqual(texts);
  });

  test.for([
    ['changed', { a: ONE }, { a: 'two' }, [], [OTHER]],
    ['new', {}, { a: 'two' }, [], [NEW]],
    ['missing', { a: ONE }, {}, [], []],
    ['deleted', {}, { a: null }, [], []],
    ['now a folder', { a: ONE }, { 'a/b': 'one' }, ['b'], []],
    ['changed by an earlier run', { a: ONE }, { a: 'two' }, ['a'], []],
    ['left by an earlier run', {}, { a: 'two' }, ['a'], []],
  ])('in the project: %s', ([, inputs, files, leftOver, texts]) => {
    expect(textsOf(checkOf([{ inputs }], { inProject: true, leftOver }).compare(0, { files }))).toEqual(texts);
  });

  test.for([
    [{ [ANY]: VARIES, a: ONE }, OTHER],
    [{ [ANY]: VARIES }, NEW],
  ])('a pattern does not cover a file that the call names: %j', ([inputs, text]) => {
    expect(textsOf(checkOf([{ inputs }]).compare(0, { files: { a: 'two' }, named: ['a'] }))).toEqual([text]);
  });

  test.for([
    ['changed', { a: ONE }, { a: 'two' }],
    ['missing', { a: ONE }, {}],
    ['new', {}, { a: 'one' }],
    ['deleted', {}, { a: null }],
  ])('a difference says which file is %s', ([kind, inputs, files]) => {
    const { compare, calls, cwd } = checkOf([{ inputs }]);
    const expected = { about: 'file', kind, name: 'a', path: join(cwd, 'a'), checks: calls[0].checks };
    expect(compare(0, { files }).differences).toMatchObject([expected]);
  });

  test('a file that has not changed since the call before is read from the disk', () => {
    const { compare, cwd } = checkOf([{ inputs: { a: ONE } }]);
    writeFiles(cwd, { a: 'one' });
    expect([...compare(0).same.files.keys()]).toEqual([join(cwd, 'a')]);
  });

  test('a name gives its labels their values', () => {
    const { compare } = checkOf([{ inputs: { 'a-{{$NUMBER#1}}': ONE } }]);
    expect(compare(0, { files: { 'a-42': 'one' } }).bindings.values.get('$NUMBER#1')).toBe('42');
  });

  test.for([
    ['its inputs vary', { varies: ['inputs'] }, { files: { a: 'one' } }, 0],
    ['they are too many to follow', { inputs: { a: ONE } }, { changes: undefined }, 0],
    ['a doubtful file is empty', {}, { files: { a: '' }, isDoubtful: true }, 0],
    ['a doubtful file has content', {}, { files: { a: 'one' }, isDoubtful: true }, 1],
    ['format 3 did not follow it', { format: 3 }, { files: { 'hooks/a.sample': 'one' } }, 0],
    ['format 4 did follow it', {}, { files: { 'hooks/a.sample': 'one' } }, 1],
  ])('the number of differences where %s', ([, recorded, handed, count]) => {
    expect(checkOf([recorded]).compare(0, handed).differences).toHaveLength(count);
  });
});

describe('the files of several calls', () => {
  const BESIDE = { follows: [], overlaps: true };

  test('a stored file may still come while an independent call is yet to be made', () => {
    const { compare } = checkOf([{ inputs: { a: ONE } }, BESIDE]);
    const first = compare(0);
    expect(first.differences).toEqual([]);
    expect(first.undecided).toBe(1);
    first.accept();
    expect(textsOf(compare(1))).toEqual([MISSING]);
  });

  test('a new file is reported by the last of the independent calls', () => {
    const { compare } = checkOf([{}, BESIDE]);
    const first = compare(0, { files: { a: 'one' } });
    expect(first.differences).toEqual([]);
    expect(first.undecided).toBe(1);
    first.accept();
    expect(textsOf(compare(1))).toEqual([NEW]);
  });

  test('a comparison that is not accepted leaves nothing for the next', () => {
    const { compare } = checkOf([{ inputs: { a: ONE } }, BESIDE]);
    compare(0);
    expect(compare(1).undecided).toBe(0);
  });

  test.for([
    [{ a: ONE }, OTHER],
    [{}, NEW],
  ])('a file that the call names is judged at once: %j', ([inputs, text]) => {
    expect(textsOf(checkOf([{ inputs }, BESIDE]).compare(0, { files: { a: 'two' }, named: ['a'] }))).toEqual([text]);
  });

  test.for([
    ['an independent call lists it', { ...BESIDE, inputs: { a: ONE } }, []],
    ['an independent call writes it', { ...BESIDE, outputs: ['a'] }, []],
    ['a later call has it as optional', { inputs: { a: { ...ONE, optional: true } } }, []],
    ['only a later call lists it', { inputs: { a: ONE } }, [NEW]],
  ])('a file that is not listed, where %s', ([, other, texts]) => {
    expect(textsOf(checkOf([{}, other]).compare(0, { files: { a: 'one' }, named: ['a'] }))).toEqual(texts);
  });

  test('the files of a call that is not made are due at the next, and only there', () => {
    const { compare } = checkOf([{ inputs: { a: ONE } }, {}, {}]);
    const second = compare(1);
    expect(textsOf(second)).toEqual([MISSING]);
    second.accept();
    expect(textsOf(compare(2))).toEqual([]);
  });

  test('a postponed change is for the next call to explain', () => {
    const { compare, check, call } = checkOf([{}]);
    check.postpone(call({ files: { a: 'one' } }).changes);
    expect(textsOf(compare(0))).toEqual([NEW]);
  });
});

describe('variables', () => {
  const is = (text) => hashed(text, 'A');
  const SECRET = { GH_TOKEN: hashed(ANY, 'GH_TOKEN') };
  const machineHas = { SOURCE: 'of-this-machine', LIST: 'first' };

  test.for([
    ['the same', { A: is('x') }, { A: 'x' }, []],
    ['changed', { A: is('x') }, { A: 'y' }, [['changed', 'the variable A has another value']]],
    ['not set', { A: is('x') }, {}, [['missing', 'the variable A is not set']]],
    ['optional and not set', { A: { ...is('x'), optional: true } }, {}, []],
    ['removed both times', { A: null }, { A: null }, []],
    ['no longer removed', { A: null }, { A: 'x' }, [['changed', 'the variable A is no longer removed']]],
    ['new', {}, { A: 'x' }, [['new', 'the variable A is set, and was not when recorded']]],
    ['newly removed', {}, { HOME: null }, [['new', 'the variable HOME is removed, and was not when recorded']]],
    ['a new copy', {}, { A: 'of-this-machine' }, []],
    ['a copy', { A: { digest: '$SOURCE' } }, { A: 'of-this-machine' }, []],
    ['no copy', { A: { digest: '$SOURCE' } }, { A: 'x' }, [['changed', 'the variable A has another value']]],
    ['a copy of what this machine lacks', { A: { digest: '$LACKING' } }, {}, []],
    ['added to', { LIST: hashed('more', 'LIST') }, { LIST: 'first:more' }, []],
    ['none inherited both times', { '*': null }, { '*': null }, []],
    ['none inherited', {}, { '*': null }, [['changed', 'it no longer inherits the variables of this process']]],
    ['all inherited', { '*': null }, {}, [['changed', 'it now inherits the variables of this process']]],
    ['another secret', SECRET, { GH_TOKEN: githubToken(1) }, []],
    ['a stand-in', SECRET, { GH_TOKEN: 'dummy' }, []],
    ['null for a secret', SECRET, { GH_TOKEN: 'null' }, []],
    ['a lost secret', SECRET, { GH_TOKEN: 'undefined' }, [['changed', 'the variable GH_TOKEN has another value']]],
    [
      'undefined as a stand-in inside another value',
      { A: is(`a ${ANY}`) },
      { A: 'a undefined', X_TOKEN: 'undefined' },
      [['new', 'the variable X_TOKEN is set, and was not when recorded']],
    ],
    ['undefined both times', { A: is('undefined') }, { A: 'undefined' }, []],
  ])('%s', ([, stored, variables, expected]) => {
    const { differences } = checkOf([{ variables: stored }], { machineHas }).compare(0, { variables });
    expect(differences.map(({ kind, text }) => [kind, text])).toEqual(expected);
  });

  test('one that the recording machine may have had already is only a guess', () => {
    const { differences, guesses } = checkOf([{}]).compare(0, { variables: { TZ: 'Mars' } });
    expect(differences).toEqual([]);
    expect(guesses).toEqual(['the variable TZ is set, and was not when recorded']);
  });

  test('those that fit are named, also if they are inherited today', () => {
    const { compare } = checkOf([{ variables: { A: is('x'), B: null, C: is('x') } }]);
    expect([...compare(0, { inherited: { A: 'x' } }).same.variables]).toEqual(['A', 'B']);
  });
});

describe('with a relaxer', () => {
  const rehash = (name, form, stored) => Object.assign(stored, hashed(form, name));
  const rename = (_, candidates) => [...candidates.keys()].map((name) => ({ name, chosen: name }))[0];

  test.for([
    ['file', { inputs: { a: hashed('one') } }, { files: { a: 'two' } }, ''],
    ['variable', { variables: { a: hashed('one', 'a') } }, { variables: { a: 'two' } }, 'a'],
  ])('a changed %s is hashed anew, and then compared again', ([about, recorded, handed, name]) => {
    const relaxer = spyRelaxer({ rehash });
    expect(checkOf([recorded]).compare(0, handed, relaxer).differences).toEqual([]);
    expect(relaxer.rehash.mock.calls).toEqual([[name, 'two', hashed('two', name), `the ${about} a`]]);
  });

  test.for([
    ['a file that fits', { inputs: { a: ONE } }, { files: { a: 'one' } }],
    ['a binary file', { inputs: { a: ONE } }, { files: { a: Buffer.from([0, 255]) } }],
    ['a file that an earlier run left', { inputs: { left: ONE } }, { files: { left: 'two' } }],
    ['a variable that is not set', { variables: { A: ONE } }, {}],
    ['a copied variable', { variables: { A: { digest: '$PATH' } } }, { variables: { A: 'x' } }],
    ['a lost secret', { variables: { A_TOKEN: hashed(ANY, 'A_TOKEN') } }, { variables: { A_TOKEN: 'undefined' } }],
  ])('%s is not hashed anew', ([, recorded, handed]) => {
    const relaxer = spyRelaxer();
    checkOf([recorded], { inProject: true, leftOver: ['left'] }).compare(0, handed, relaxer);
    expect(relaxer.rehash).not.toHaveBeenCalled();
  });

  test.for([
    ['a new file', { b: 'one' }, ['b']],
    ['the new file with its content', { b: 'two', c: 'one' }, ['c']],
    ['no file that an earlier run left', { left: 'one' }, ['a']],
    ['no deleted file', { b: null }, ['a']],
    ['no other while it is there', { a: 'two', b: 'one' }, ['a']],
  ])('a stored file takes the name of %s', ([, files, names]) => {
    const { compare, calls } = checkOf([{ inputs: { a: ONE } }], { inProject: true, leftOver: ['left'] });
    compare(0, { files }, spyRelaxer({ rename }));
    expect([...calls[0].checks.inputs.keys()]).toEqual(names);
  });

  test('names are renewed before they are looked for, and again after the values are committed', () => {
    const steps = [];
    const renew = (name) => steps.push(name) && 'b';
    const relaxer = { ...spyRelaxer({ renew }), commit: () => steps.push('commit') };
    expect(checkOf([{ inputs: { a: ONE } }]).compare(0, { files: { b: 'one' } }, relaxer).differences).toEqual([]);
    expect(steps).toEqual(['a', 'commit', 'b']);
  });

  test('a pattern that has been stored since the last call is seen', () => {
    const { compare, calls } = checkOf([{}]);
    compare(0, { files: { a: 'one' } });
    calls[0].checks.inputs.set(ANY, COUNT);
    expect(compare(0, { files: { a: 'one' } }, spyRelaxer()).differences).toEqual([]);
  });
});
