import { expect, test } from 'vitest';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { parseTemplate } from '../../../src/replay/values/template.js';
import { NO_BINDINGS, Unifier } from '../../../src/replay/values/unify.js';
import { newValues } from '../../../src/replay/values/values.js';

function match(template, text, start) {
  const unifier = new Unifier(newValues(new Placeholders({ GIVEN: 'given' }), undefined), NO_BINDINGS);
  return { end: unifier.match(parseTemplate(template), text, start), values: Object.fromEntries(unifier.values) };
}

const [N1, N2] = ['{{$NUMBER#1}}', '{{$NUMBER#2}}'];

test.for([
  ['', '', 0],
  ['abc', 'abc', 3],
  ['abc', 'abcd', 'no'],
  ['abc', 'ab', 'no'],
  [`a${N1}`, 'a12', 3],
  [`a${N1}`, 'a12b', 'no'],
  [`${N1}-${N1}`, '1-1', 3],
  [`${N1}-${N1}`, '1-2', 'no'],
  ['{{GIVEN}}!', 'given!', 6],
])('%j against all of %j ends at %s', ([template, text, end]) => {
  expect(match(template, text).end).toBe(end);
});

test.for([
  ['abc', 'abcd', 0, 3],
  ['bc', 'abcd', 1, 3],
  ['abc', 'ab', 0, 'more'],
  ['abc', 'ax', 0, 'no'],
  [`a${N1}`, 'a12b', 0, 3],
  [`a${N1};`, 'a', 0, 'more'],
  [`a${N1};`, 'a12', 0, 'more'],
  [`a${N1};`, 'ax', 0, 'more'],
  [`a${N1};`, 'ax\n', 0, 'no'],
  [`a${N1};b`, 'a12;', 0, 'more'],
])('%j against %j, still arriving from %i, ends at %s', ([template, text, start, end]) => {
  expect(match(template, text, start).end).toBe(end);
});

test.for([
  ['takes the longest value first', `${N1}${N2}`, '123', { '$NUMBER#1': '12', '$NUMBER#2': '3' }],
  ['goes back from a dead end', `${N1}${N2}-${N1}`, '123-1', { '$NUMBER#1': '1', '$NUMBER#2': '23' }],
  ['keeps nothing of a match that fails', `${N1}-${N2}`, '1-x', {}],
  ['does not bind a given value', '{{GIVEN}}', 'given', {}],
  ['binds the labels inside an encoded one', '{{base64:user:($NUMBER#1)}}', btoa('user:1234'), { '$NUMBER#1': '1234' }],
])('it %s', ([, template, text, values]) => {
  expect(match(template, text).values).toEqual(values);
});

test('it matches more labels than the call stack has room for', () => {
  expect(match(`${N1} `.repeat(30_000), '1 '.repeat(30_000)).end).toBe(60_000);
});
