import { expect, test } from 'vitest';
import { cmdCommands } from '../../../src/processes/shell/cmd-commands.js';

const each = (line, field) => cmdCommands(line).commands.map((command) => command[field]);

test.for([
  ['a&b&&c|d||e\nf', ['a', 'b', 'c', 'd', 'e', 'f']],
  ['a "&" ^& b', ['a "&" ^& b']],
  ['a "open\nb', ['a "open', 'b']],
  ['a ^\nb', ['a ^\nb']],
  ['(a) & b)', ['a', 'b)']],
  [') (a) b)', ['a', 'b)']],
  ['if exist x (a) else b', ['a', 'b']],
])('the commands of %j', ([line, sources]) => {
  expect(each(line, 'source')).toEqual(sources);
});

test('conditions and loop headers are lead-ins', () => {
  expect(cmdCommands('if a==b for %i in (1) do tool').leadIns).toEqual(['if a==b', 'for %i in (1) do']);
});

test.for([
  [' @tool a >out', true],
  ['', false],
  ['tool &', false],
  ['\ntool', false],
  ['(tool)', false],
  ['if defined A tool', false],
])('whether %j is one command alone', ([line, isAlone]) => {
  expect(cmdCommands(line).isAlone).toBe(isAlone);
});

test.for([
  ['a | b || c', [false, true, false]],
  ['a | (b)', [false, false]],
  ['a <in & b >out', [true, false]],
])('which commands of %j own their input', ([line, owners]) => {
  expect(each(line, 'ownsInput')).toEqual(owners);
});

test.for([
  ['"my tool" a', { file: 'my tool', tail: ' a' }],
  ['my^ to^"ol,a', { file: 'my tool', tail: ',a' }],
  ['tool "^a" ^b^', { tail: ' "^a" b', source: 'tool "^a" ^b^' }],
  ['>out @tool a', { start: 6, file: 'tool', source: 'tool a' }],
  ['tool>"out"^a', { file: 'tool', tail: 'a' }],
  ['tool a2>nul', { tail: ' a2', redirections: [{ type: 'null', descriptor: 1 }] }],
  ['tool 2>&1', { tail: ' ', redirections: [{ type: 'copy', descriptor: 2, from: 1 }] }],
  ['tool <a >b >>c', { redirections: [{ flags: 'r' }, { flags: 'w' }, { flags: 'a' }] }],
  ['tool ">out"', { redirections: [] }],
])('reads %j', ([line, command]) => {
  expect(cmdCommands(line).commands).toMatchObject([command]);
});

test.for(['tool >', 'tool >con', 'tool 3>out', 'tool 1<in', 'tool >&3', 'tool <&1'])(
  'only cmd.exe can carry out the redirection of %j',
  (line) => {
    expect(each(line, 'redirections')).toEqual([[undefined]]);
  },
);
