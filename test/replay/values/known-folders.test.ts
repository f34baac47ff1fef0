import { join } from 'node:path';
import { expect, test } from 'vitest';
import { KnownFolders } from '../../../src/replay/values/known-folders.js';
import { scratch } from '../../support/scratch.js';

test('a package in the temporary folder is not temporary if it holds the recordings, or is the cwd and no package does', () => {
  const project = scratch({ 'package.json': {} });
  const file = join(project, 'notes.txt');
  expect(new KnownFolders(join(project, 'recordings'), project).isTemporary(file)).toBe(false);
  expect(new KnownFolders(scratch(), project).isTemporary(file)).toBe(false);
});

test('a working directory there that is no package is temporary', () => {
  const cwd = scratch();
  expect(new KnownFolders(scratch(), cwd).isTemporary(join(cwd, 'notes.txt'))).toBe(true);
});
