import fs, { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { LISTING_FILE, listProject, ProjectWrites } from '../../../src/suite/update/project-writes.js';
import { filesIn, scratch } from '../../support/scratch.js';

function watched(startedAt = Number.POSITIVE_INFINITY) {
  const project = scratch({ 'old.txt': 'old', 'fixtures/a.txt': 'a' });
  const folder = scratch({ [LISTING_FILE]: listProject(project) });
  const writes = new ProjectWrites({ project, folder, events: folder, startedAt });
  writes.start();
  onTestFinished(() => writes.stop());
  const state = () =>
    Object.fromEntries(filesIn(project).map((name) => [name, readFileSync(join(project, name), 'utf8')]));
  return { writes, at: (name) => join(project, name), state };
}
const AT_START = { 'old.txt': 'old', 'fixtures/a.txt': 'a' };

test.for([
  ['writeFileSync', (at) => fs.writeFileSync(at('new.txt'), 'null')],
  ['a URL', (at) => fs.writeFileSync(pathToFileURL(at('old.txt')), 'null')],
  ['a promise', (at) => fs.promises.appendFile(at('old.txt'), 'null')],
  ['a stream', (at) => new Promise((done) => fs.createWriteStream(at('old.txt')).on('close', done).end('null'))],
  ['a rename', (at) => fs.renameSync(at('old.txt'), at('new.txt'))],
  ['a copy', (at) => fs.copyFileSync(at('old.txt'), at('fixtures/a.txt'))],
  ['a deletion', (at) => fs.rmSync(at('old.txt'))],
])('undoes %s', async ([, write]) => {
  const { writes, at, state } = watched();
  await write(at);
  expect(state()).not.toEqual(AT_START);
  writes.undo();
  expect(state()).toEqual(AT_START);
});

test('removes the folders that were made for a file', () => {
  const { writes, at } = watched();
  fs.mkdirSync(at('golden/deep'), { recursive: true });
  fs.writeFileSync(at('golden/deep/new.txt'), 'null');
  writes.undo();
  expect(existsSync(at('golden'))).toBe(false);
});

test('keeps a file that seemed new because its folder was moved aside', () => {
  const { writes, at, state } = watched();
  fs.renameSync(at('fixtures'), at('aside'));
  fs.mkdirSync(at('fixtures'));
  fs.writeFileSync(at('fixtures/a.txt'), 'for now');
  fs.rmSync(at('fixtures'), { recursive: true });
  fs.renameSync(at('aside'), at('fixtures'));
  writes.undo();
  expect(state()).toEqual(AT_START);
});

test('does not bring back what someone else has written in this run', () => {
  const { writes, at, state } = watched(0);
  fs.writeFileSync(at('old.txt'), 'put right by the test');
  writes.undo();
  expect(state()['old.txt']).toBe('put right by the test');
});

test('leaves what is written once the real tool has started', () => {
  const { writes, at, state } = watched();
  for (const name of ['state.json', 'replayed.txt']) fs.writeFileSync(at(name), 'replayed');
  writes.pause();
  for (const name of ['state.json', 'real.txt']) fs.writeFileSync(at(name), 'from the real tool');
  writes.undo();
  expect(state()).toEqual({ ...AT_START, 'state.json': 'from the real tool', 'real.txt': 'from the real tool' });
});

test('gives fs its own functions back', () => {
  const { writeFileSync } = fs;
  watched().writes.stop();
  expect(fs.writeFileSync).toBe(writeFileSync);
});
