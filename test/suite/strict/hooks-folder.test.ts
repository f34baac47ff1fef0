import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeFiles } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const given = (files) => ({
  it: ({ sh, temp }) => {
    const cwd = temp();
    writeFiles(cwd, files);
    sh('true', { cwd });
  },
});

test.for(['hooks/logs/a', 'hooks/a.sample'])('%s is an input outside a repository, and not in one', async (name) => {
  const [suite, repository] = [project(), { '.git/HEAD': '', '.git/refs/a': '' }];
  await suite.record(given({ [name]: 'one' }));
  expect((await suite.strict(given({ [name]: 'two' }))).errors.it).toContain(`the file ${name} has other content`);
  await suite.record(given({ ...repository, [`.git/${name}`]: 'one' }));
  expect((await suite.strict(given({ ...repository, [`.git/${name}`]: 'two' }))).errors).toEqual({});
});

test('a call of format 3, which could not list such a file, still overlooks it', async () => {
  const suite = project();
  await suite.record(given({ 'hooks/run': '' }));
  const today = given({ 'hooks/run': '', 'hooks/logs/a': 'one' });
  expect((await suite.strict(today)).errors.it).toContain('the file hooks/logs/a is new');
  writeFileSync(suite.index, readFileSync(suite.index, 'utf8').replace('"after"', '"follows"'));
  expect((await suite.strict(today)).errors).toEqual({});
});
