import { parse } from 'unbash';
import { expect, test } from 'vitest';
import { walk } from '../../../src/processes/shell/syntax-tree.js';

function visit(line, use = 'shared') {
  const seen = { places: {}, names: [], definitions: [], background: 0 };
  const visitor = {
    command({ name }, place) {
      seen.names.push(name.value);
      seen.places[name.value] = place;
    },
    definition: (name) => seen.definitions.push(name),
    background: () => seen.background++,
  };
  walk(parse(line), { use, displaced: false }, visitor);
  return seen;
}

test.for([
  'a; b && c',
  'if a; then b; else c; fi',
  'for x in $(a); do b; done >$(c)',
  'a "$(b)" >$(c)',
  'a <<END\n$(b)\nEND\nc',
])('visits each command of %j once', (line) => {
  expect(visit(line).names.toSorted()).toEqual(['a', 'b', 'c']);
});

test.for([
  ['a | b', 'shared'],
  ['b | a', 'own'],
  ['b | { a; }', 'shared'],
  ['b | c $(a)', 'shared'],
  ['a <in', 'own'],
  ['a 0<<<text', 'own'],
  ['a 3<in', 'shared'],
])('in %j, the stdin of a is %s', ([line, use]) => {
  expect(visit(line).places.a.use).toBe(use);
});

test.for([
  ['a &', 1],
  ['coproc a', 1],
  ['a <(b)', 1],
  ['a && b', 0],
])('%j starts %i in the background', ([line, count]) => {
  expect(visit(line).background).toBe(count);
});

test('reports a function by its name', () => {
  expect(visit('f() { a; }').definitions).toEqual(['f']);
});

test('a command is in the outermost pipeline', () => {
  const { places } = visit('a | (b | c)');
  expect(places.a.pipeline.type).toBe('Pipeline');
  expect(places.c.pipeline).toBe(places.a.pipeline);
});

test('only backquotes with escapes displace a command', () => {
  const { places } = visit('a `b \\$x` `c`');
  expect(places.b.displaced).toBe(true);
  expect(places.c.displaced).toBe(false);
});

test('throws for a line that does not parse', () => {
  expect(() => visit('a "open')).toThrow(SyntaxError);
});
