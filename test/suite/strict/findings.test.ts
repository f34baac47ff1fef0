import { expect, test } from 'vitest';
import { reportFindings, staleError } from '../../../src/suite/strict/findings.js';
import { catchNotices } from '../../support/credentials.js';

const findingsOf = (texts) => [...texts].map((text) => ({ command: 'tool', text }));
const listIn = (message) => message.split('\n  ').slice(1, -1);

test.for([
  ['abcabc', ['a', 'b', 'c']],
  ['abcde', ['a', 'b', 'c', 'and 2 more']],
])('a notice lists three findings, each once: %s', ([texts, listed]) => {
  const notices = catchNotices();
  reportFindings(findingsOf(texts), 'index.json');
  expect(listIn(notices())).toEqual(listed);
});

test('an error lists ten', () => {
  expect(listIn(staleError(findingsOf('abcdefghijk'), 'here').message)).toEqual([...'abcdefghij', 'and 1 more']);
});
