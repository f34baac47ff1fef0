import { execFileSync } from 'node:child_process';
import fs, { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { ProjectWrites } from '../../../src/suite/update/project-writes.js';
import { listProject, undoWrites } from '../../../src/suite/update/undo-writes.js';
import { filesIn, letFileClockPass, scratch } from '../../support/scratch.js';

function watched(startedAt = Number.POSITIVE_INFINITY) {
  const project = scratch({ 'old.txt': 'old', 'fixtures/a.txt': 'a' });
  const [listing, words] = [new Set(listProject(project)), []];
  const writes = new ProjectWrites({ project, events: scratch(), startedAt }, (written) => words.push({ ...written }));
  const undo = () => {
    writes.stop();
    return undoWrites(words, listing);
  };
  writes.start();
  onTestFinished(() => writes.stop());
  const state = () =>
    Object.fromEntries(filesIn(project).map((name) => [name, readFileSync(join(project, name), 'utf8')]));
  return { writes, undo, at: (name) => join(project, name), state };
}
const AT_START = { 'old.txt': 'old', 'fixtures/a.txt': 'a' };

test.for([
  ['writeFileSync', (at) => fs.writeFileSync(at('new.txt'), 'null')],
  ['a URL', (at) => fs.writeFileSync(pathToFileURL(at('old.txt')), 'null')],
  ['a promise', (at) => fs.promises.appendFile(at('old.txt'), 'null')],
  ['a stream', (at) => new Promise((done) => fs.createWriteStream(at('old.txt')).on('close', done).end('null'))],
  ['a rename', (at) => fs.renameSync(at('old.txt'), at('new.txt'))],
  ['a copy', (at) => fs.copyFileSync(at('old.txt'), at('fixtures/a.txt'))],
  ['the deletion of a folder', (at) => fs.promises.rm(at('fixtures'), { recursive: true })],
  ['the renaming of a folder', (at) => fs.renameSync(at('fixtures'), at('moved'))],
  ['the copy of a folder', (at) => fs.cpSync(at('fixtures'), at('more'), { recursive: true })],
  ['a deletion', (at) => fs.rmSync(at('old.txt'))],
])('undoes %s', async ([, write]) => {
  const { undo, at, state } = watched();
  await write(at);
  expect(state()).not.toEqual(AT_START);
  undo();
  expect(state()).toEqual(AT_START);
});

test('removes the folders that were made for a file', () => {
  const { undo, at } = watched();
  fs.mkdirSync(at('golden/deep'), { recursive: true });
  fs.writeFileSync(at('golden/deep/new.txt'), 'null');
  undo();
  expect(existsSync(at('golden'))).toBe(false);
});

test('keeps a file that seemed new because its folder was moved aside', () => {
  const { undo, at, state } = watched();
  fs.renameSync(at('fixtures'), at('aside'));
  fs.mkdirSync(at('fixtures'));
  fs.writeFileSync(at('fixtures/a.txt'), 'for now');
  fs.rmSync(at('fixtures'), { recursive: true });
  fs.renameSync(at('aside'), at('fixtures'));
  undo();
  expect(state()).toEqual(AT_START);
});

test('does not bring back what someone else has written in this run', () => {
  const { undo, at, state } = watched(0);
  fs.writeFileSync(at('old.txt'), 'put right by the test');
  undo();
  expect(state()['old.txt']).toBe('put right by the test');
});

test('leaves what is written once the real tool has started', () => {
  const { writes, undo, at, state } = watched();
  for (const name of ['state.json', 'replayed.txt']) fs.writeFileSync(at(name), 'replayed');
  writes.pause();
  for (const name of ['state.json', 'real.txt']) fs.writeFileSync(at(name), 'from the real tool');
  undo();
  expect(state()).toEqual({ ...AT_START, 'state.json': 'from the real tool', 'real.txt': 'from the real tool' });
});

test('gives fs its own functions back', () => {
  const { writeFileSync } = fs;
  watched().writes.stop();
  expect(fs.writeFileSync).toBe(writeFileSync);
});

function appendElsewhere(path) {
  letFileClockPass();
  execFileSync('sh', ['-c', 'printf " and an edit" >>"$0"', path]);
}

test('leaves a file that someone else has written after the test', () => {
  const { undo, at, state } = watched();
  fs.writeFileSync(at('old.txt'), 'null');
  appendElsewhere(at('old.txt'));
  undo();
  expect(state()['old.txt']).toBe('null and an edit');
});

test('names the copy of a file that someone else may have written too', () => {
  const { undo, at, state } = watched();
  fs.closeSync(fs.openSync(at('old.txt'), 'a'));
  appendElsewhere(at('old.txt'));
  const [, copy] = /A copy is kept in (.*)/.exec(undo());
  expect([state(), readFileSync(copy, 'utf8')]).toEqual([AT_START, 'old and an edit']);
});

test('leaves a renamed file that it cannot put back', () => {
  const { undo, at, state } = watched(0);
  fs.renameSync(at('old.txt'), at('done.txt'));
  fs.appendFileSync(at('done.txt'), '!');
  undo();
  expect(state()['done.txt']).toBe('old!');
});
