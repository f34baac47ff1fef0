import { expect, test } from 'vitest';
import { splitArguments } from '../../../src/base/model/windows-arguments.js';

test.for([
  ['blanks alone are no argument', ' \t', []],
  ['spaces and tabs part arguments', ' a \tb ', ['a', 'b']],
  ['a newline does not', 'a\nb', ['a\nb']],
  ['quotes keep blanks', 'a" b "c', ['a b c']],
  ['empty quotes are an argument', '"" a', ['', 'a']],
  ['a quote may stay open', '"a b', ['a b']],
  ['two quotes inside quotes are one', '"a"" b"', ['a" b']],
  ['two quotes outside quotes are none', 'a""b c', ['ab', 'c']],
  ['three quotes open and add one', '""" a', ['" a']],
  ['backslashes before no quote stay', 'a\\\\b\\ c\\', ['a\\\\b\\', 'c\\']],
  ['a backslash escapes a quote', 'a\\" b', ['a"', 'b']],
  ['a pair before a quote is one backslash', 'a\\\\" b"', ['a\\ b']],
  ['three before a quote are a backslash and a quote', 'a\\\\\\" b', ['a\\"', 'b']],
])('%s', ([, line, args]) => {
  expect(splitArguments(line)).toEqual(args);
});
