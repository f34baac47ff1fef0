import { join } from 'node:path';
import { expect, test } from 'vitest';
import { contentOf } from '../../../src/record/write/content.js';
import { answerFields } from '../../../src/record/write/recording.js';
import { openIndex } from '../../../src/replay/directory/open-index.js';
import { isSameAnswer } from '../../../src/replay/directory/same-answer.js';
import { directory } from '../../support/scratch.js';

const open = (commands) => openIndex(join(directory(commands), 'response-directory.json'));

test('a mode is written as octal permission bits, and only when there is one', () => {
  const file = { type: 'file', path: 'a', content: contentOf(Buffer.alloc(0)), executable: false };
  const files = [{ ...file, mode: 0o104600 }, file, { type: 'folder', path: 'b', mode: 0o70 }];
  const stored = answerFields({ outputs: {}, files }, { file: () => 'content' });
  expect(stored.files.map(({ mode }) => mode)).toEqual(['600', undefined, '070']);
});

test('an answer whose file has another mode is another answer', () => {
  const index = open(
    Object.fromEntries(['600', '0600', '644'].map((mode) => [`m${mode}`, { files: [{ path: 'a', mode }] }])),
  );
  const [one, same, other] = index.entries.map(({ answers }) => answers[0]);
  expect(one.files[0].mode).toBe(0o600);
  expect([same, other].map((answer) => isSameAnswer(index, one, answer, { hasInput: false }))).toEqual([true, false]);
});

test.for([600, '4755', '9', 'rw-'])('the mode %j is refused', (mode) => {
  expect(() => open({ a: { files: [{ path: 'a', mode }] } })).toThrow(/files\[0\]: "mode" must be three octal digits/);
});

test('an answer is not changed by no longer knowing what its file replaces', () => {
  const index = open(
    Object.fromEntries(
      ['ab', undefined, 'cd'].map((replaces) => [`r${replaces}`, { files: [{ path: 'a', replaces }] }]),
    ),
  );
  const [stored, ...others] = index.entries.map(({ answers }) => answers[0]);
  expect(stored.files[0].replaces).toBe('ab');
  expect(others.map((fresh) => isSameAnswer(index, stored, fresh, { hasInput: false }))).toEqual([true, false]);
});
