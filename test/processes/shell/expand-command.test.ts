import { parse } from 'unbash';
import { expect, test } from 'vitest';
import { expandCommand } from '../../../src/processes/shell/expand-command.js';

const VARIABLES = { ONE: 'one', TWO: 'a b', EMPTY: '', HOME: '/home/me', UNKNOWN: undefined };
const lookup = (name) => (name in VARIABLES ? VARIABLES[name] : null);
const expand = (line, rules = {}) =>
  expandCommand(parse(line).commands[0].command, { isBash: false, unsetIsError: false, lookup, ...rules });

test.for([
  ['tool $ONE "$TWO" ~/x', { file: 'tool', args: ['one', 'a b', '/home/me/x'] }],
  ['$EMPTY tool $UNSET ""', { file: 'tool', args: [''] }],
  ['A=$TWO B= tool C=1', { args: ['C=1'], assignments: { A: 'a b', B: '' } }],
  ['A=1 A=2 tool', { assignments: { A: '2' } }],
  ['A=~/x tool', { assignments: { A: '/home/me/x' } }],
  ['export A=$ONE B="$TWO" C', { file: 'export', args: ['C'], assignments: { A: 'one', B: 'a b' } }],
  [
    '</dev/null tool >>out 2>&1',
    {
      redirections: [
        { type: 'null', descriptor: 0 },
        { type: 'file', descriptor: 1, path: 'out', flags: 'a' },
        { type: 'copy', descriptor: 2, from: 1 },
      ],
    },
  ],
])('expands %s', ([line, expected]) => {
  expect(expand(line)).toMatchObject(expected);
});

test.for([
  ['a pattern', 'tool *.txt'],
  ['a word that splits', 'tool $TWO'],
  ['a variable that only the shell knows', 'tool $UNKNOWN'],
  ['a variable that the same command assigns', 'ONE=1 tool $ONE'],
  ['a name that expands to nothing', '$EMPTY'],
  ['an empty name', '"" a'],
  ['an array', 'A=(1 2) tool'],
  ['an assignment that appends', 'A+=1 tool'],
  ['an assignment to an element', 'A[0]=1 tool'],
  ['a pattern in an assignment', 'A=* tool'],
  ['an unknown value in an assignment', 'A=$UNKNOWN tool'],
  ["an assignment to one of the shell's variables", 'UNKNOWN=1 tool'],
  ['an assignment after another name than export', 'declare A=1'],
  ['export after an assignment', 'B=1 export A=1'],
  ['a tilde in an operand of export', 'export A=~/x'],
  ['an operand of export that may split', 'export A=$TWO'],
  ['a redirection of a higher descriptor', 'tool 3>out'],
  ['a here-string', 'tool <<<text'],
])('leaves %s to the shell', ([, line]) => {
  expect(expand(line)).toBeUndefined();
});

test('an unset variable is left to a shell that takes it for an error', () => {
  expect(expand('tool $UNSET', { unsetIsError: true })).toBeUndefined();
});

test("only bash is known to read $'…'", () => {
  expect(expand("tool $'a\\tb'", { isBash: true }).args).toEqual(['a\tb']);
  expect(expand("tool $'a\\tb'")).toBeUndefined();
});
