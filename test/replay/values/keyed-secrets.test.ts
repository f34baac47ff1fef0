import { createHash } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findKeyedSecrets } from '../../../src/replay/values/keyed-secrets.js';
import * as secretVariables from '../../../src/replay/values/secret-variables.js';

const VALUE = createHash('sha256').update('made up').digest('hex');

/** Each `@` stands for a long random value, and comes back as `*` if that is found to be a secret. */
function masked(template) {
  const text = template.replaceAll('@', VALUE);
  return findKeyedSecrets(text)
    .toSorted((left, right) => right.start - left.start)
    .reduce((rest, { start, end }) => `${rest.slice(0, start)}*${rest.slice(end)}`, text)
    .replaceAll(VALUE, '@');
}

test.for([
  ['columns parted by spaces', 'ID  TOKEN\n@  *\n@  *'],
  ['a heading of two words', 'Api Key | Id\n* | @\n'],
  ['rules and empty lines', '| TOKEN | ID |\n|---|---|\n\n| * | @ |\n'],
  ['box-drawing bars', 'TOKEN \xe2\x94\x82 ID\n* \xe2\x94\x82 @\n'],
  ['CSV with quotes and an empty cell', 'id,note,"token"\n@,,"*"\n'],
  ['a byte order mark', '\xef\xbb\xbftoken;id\n*;@\n'],
  ['a row of another width, which ends it', 'ID  TOKEN\na  *\nend\nb  @\n'],
  ['a second table straight after it', 'ID  TOKEN\na  *\nSECRET  A  B\n*  @  @\n'],
  ['a value that is short', 'ID  TOKEN\na  short\n'],
  ['only one column', 'TOKEN\n@\n'],
  ['no heading that names a secret', 'ID  NEXT_TOKEN\na  @\n'],
  ['a first line that is no heading', '1  TOKEN\na  @\n'],
])('a table with %s', ([, expected]) => {
  expect(masked(expected.replaceAll('*', '@'))).toBe(expected);
});

test.for(['checksum/secret: @', '"checksum/db-password": "@"', 'example.com/secret: *', 'Checksum/secret: *'])(
  'the annotation %s',
  (expected) => {
    expect(masked(expected.replaceAll('*', '@'))).toBe(expected);
  },
);

test("Helm's checksum annotation stays readable even if a name with a slash could name a secret", () => {
  const spy = vi.spyOn(secretVariables, 'namesSecret').mockReturnValue(true);
  onTestFinished(() => spy.mockRestore());
  expect(masked('any_key: @')).toBe('any_key: *');
  expect(masked('checksum/secret: @')).toBe('checksum/secret: @');
});
