import { expect, test } from 'vitest';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { newValues } from '../../../src/replay/values/values.js';
import { VaryingValues } from '../../../src/suite/update/varying-values.js';

function labelling(firstValues = {}) {
  const varying = new VaryingValues({ values: firstValues, temporaryFolder: '' }, Object.keys(firstValues));
  const values = newValues(new Placeholders(), undefined);
  const label = (old, now, { before, areRows, areShuffled, ...options } = {}) =>
    varying.labelFor({ old, now, areRows, areShuffled }, before, values, options);
  return { varying, values, label };
}

const [EARLIER, LATER] = ['2024-01-02T03:04:05Z', '2024-01-02T03:04:06Z'];
const rows = (count) => Array.from({ length: count }, (_, at) => `row ${at}\n`).join('');

test.for([
  ['numbers', '1', '2', {}, /^\$NUMBER#1$/],
  ['a least kind', '1', '2', { atLeast: '$TEXT' }, /^\$TEXT#1$/],
  ['a label that was there', '{{$WORD#1}}', '2', {}, /^\$WORD#2$/],
  ['rows of one form', rows(8), rows(9), { areRows: true }, /^\$ROWS\.\w+#1$/],
  ['rows that had a label', '{{$ROWS#1}}', rows(9), { areRows: true }, /^\$ROWS#1$/],
  ['a time in a call', EARLIER, LATER, { isInCall: true }, /^\$MOMENT\.-?\d+m#1$/],
  ['a time elsewhere', EARLIER, LATER, {}, /^\$MOMENT#1$/],
  ['a time that had a label', '{{$MOMENT#2}}', LATER, { isInCall: true }, /^\$MOMENT#1$/],
  ['shuffled items', 'a b', 'b a', { areShuffled: true }, /^\$SHUFFLED\.3-\w+#1$/],
])('the kind for %s', ([, old, now, options, expected]) =>
  expect(labelling({ '$WORD#1': '1' }).label(old, now, options)).toMatch(expected),
);

test.for([
  ['the same two values', '33333333', '99999999', '$NUMBER#1'],
  ["a hashed label with today's value", '{{*}}', '99999999', '$NUMBER#1'],
  ['two other values', '3', '4', '$NUMBER#2'],
  ['another long value that has become equal', '44444444', '99999999', '$WORDS#1'],
  ['another label that has become equal', '{{$NUMBER#7}}', '99999999', '$WORDS#1'],
])('after one difference, the label for %s', ([, old, now, expected]) => {
  const { label } = labelling();
  label('33333333', '99999999');
  expect(label(old, now)).toBe(expected);
});

test.for([
  ['a value', '1', [{ from: '1', to: '{{$NUMBER#1}}', before: 'ob id=', retires: false }]],
  ['an empty value', '', [{ from: 'job id=', to: 'job id={{$OPTIONAL#1}}', before: '', retires: false }]],
  ['a label', '{{$NUMBER#7}}', [{ from: '{{$NUMBER#7}}', to: '{{$NUMBER#1}}', before: 'ob id=', retires: true }]],
  ['a hashed label', '{{*}}', []],
])('the substitution for %s', ([, old, expected]) => {
  const { varying, label } = labelling();
  label(old, '2', { before: 'job id=' });
  expect(varying.substitutions).toEqual(expected);
});

test('an empty value with nothing before it gets no substitution', () => {
  const { varying, label } = labelling();
  label('', '2');
  expect(varying.substitutions).toEqual([]);
});

test('a label that has a value today is not given up', () => {
  const { varying, values, label } = labelling();
  values.ledger.bind('$NUMBER#7', '5');
  label('{{$NUMBER#7}}', '2');
  expect(varying.renew('{{$NUMBER#7}}')).toBe('{{$NUMBER#7}}');
});
