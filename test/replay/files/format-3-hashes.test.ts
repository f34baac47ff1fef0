// Released recordings hold these hashes, so they may never change.
import { lstatSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { digestOfFile } from '../../../src/replay/files/file-digests.js';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { newValues } from '../../../src/replay/values/values.js';
import { scratch, writeFiles } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const MEBIBYTE = 2 ** 20;
const contents = {
  text: 'one\ntwo\n',
  windows: 'one\r\ntwo\r\n',
  dated: 'since 2020-02-03\n',
  binary: Buffer.from([0, 0, 0, 1, 13, 255]),
  'large-text': Buffer.alloc(2 * MEBIBYTE, 'a line\r\n'),
  'large-binary': Buffer.alloc(2 * MEBIBYTE, '\0\0\0\r'),
  'larger-text': Buffer.alloc(5 * MEBIBYTE, 'a line\r\n'),
};

function fill(folder) {
  writeFiles(folder, contents);
  symlinkSync('text', join(folder, 'link'));
  return folder;
}

test('a file that a call replaces is hashed as in 0.3.0', () => {
  const [folder, values] = [fill(scratch()), newValues(new Placeholders(), undefined)];
  const digestOf = (name) => digestOfFile(join(folder, name), lstatSync(join(folder, name)), values);
  const digests = [...Object.keys(contents), 'link'].map((name) => [name, digestOf(name)]);
  expect(Object.fromEntries(digests)).toMatchInlineSnapshot(`
    {
      "binary": "5e98f8c1",
      "dated": "762bb15e",
      "large-binary": "0789069d",
      "large-text": "5d33dfb8",
      "larger-text": "cd33efa0",
      "link": "ee0665b0",
      "text": "16a6c3c4",
      "windows": "16a6c3c4",
    }
  `);
});

test('an input file is hashed as in 0.3.0', async () => {
  const suite = project();
  await suite.record({ it: ({ sh, temp }) => sh('true', { cwd: fill(temp()) }) });
  expect(suite.read().tests.it[0].inputs).toMatchInlineSnapshot(`
    {
      "binary": "5e98f8c1",
      "dated": "88339f40",
      "large-binary": "67439b82",
      "large-text": "924003d2",
      "larger-text": "7d4a2615",
      "link": "3ef102dc",
      "text": "16a6c3c4",
      "windows": "16a6c3c4",
    }
  `);
});
