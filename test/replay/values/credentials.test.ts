import { expect, test } from 'vitest';
import { credentialsAt } from '../../../src/replay/values/credentials.js';

test.for([
  ['secret.keyed', 'undefined', []],
  ['secret.keyed', 'null', []],
  ['secret.keyed', 'undefined@host', []],
  ['secret.keyed', 'null"}', []],
  ['secret.keyed', 'undefined_1', ['undefined_1']],
  ['secret.keyed', 'nullable', ['nullable']],
  ['secret.keyed', '.null', ['.null']],
  ['secret.keyed', '', []],
  ['env.UNSET_TOKEN', 'undefined', ['undefined']],
])('what %s could be in %j', ([name, text, expected]) => {
  expect(credentialsAt(name, text, 0, undefined)).toEqual(expected);
});
