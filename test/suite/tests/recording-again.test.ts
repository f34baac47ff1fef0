import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project } from '../../support/suite-harness.js';

test('a call keeps its lines when another is moved or added before it', async () => {
  const suite = project();
  const calls = (...scripts) => ({ it: ({ sh }) => scripts.map((script) => sh(script)) });
  const [slow, quick] = ['echo a; sleep 0.03; echo b', 'echo c'];
  const answerOf = ({ after, again, ...call }) => call;
  await suite.record(calls(slow, quick));
  const [first, second] = suite.read().tests.it.map(answerOf);
  await suite.record(calls('echo new', quick, slow));
  expect(suite.read().tests.it.slice(1).map(answerOf)).toEqual([second, first]);
});

test("the times and inodes in git's index are no change, and what is staged is one", async () => {
  const suite = project();
  const stages = (content) => ({
    it: ({ sh, temp }) => {
      const cwd = temp();
      sh('git init -q --template=', { cwd });
      // Without the object, the index is all that can differ.
      for (const name of ['a', 'a longer name']) writeFileSync(join(cwd, name), content);
      sh('git update-index --add --info-only a*', { cwd });
    },
  });
  const filesAfter = async (content) => {
    expect((await suite.record(stages(content))).errors).toEqual({});
    return suite.read().tests.it[1].files;
  };
  const first = await filesAfter('one');
  expect(await filesAfter('one')).toEqual(first);
  expect(await filesAfter('two')).not.toEqual(first);
});

test.for([
  ['stays', {}, true],
  ['is recorded again where timing plays it', { timing: 1 }, false],
])('a stored pause that the tool no longer makes %s', async ([, options, stays]) => {
  const suite = project();
  const tests = { it: ({ sh }) => sh('echo a') };
  await suite.record(tests);
  const index = suite.read();
  index.tests.it[0].timeline = [{ pause: 3_600_000 }, { write: 'stdout' }];
  writeFileSync(suite.index, JSON.stringify(index));
  await suite.record(tests, options);
  expect(suite.read().tests.it[0].timeline?.[0].pause === 3_600_000).toBe(stays);
});

test('a call that has grown longer beside another gets its new pause, and with it the patience to wait', async () => {
  const suite = project();
  const tests = { it: ({ shAsync }) => Promise.all([shAsync('sleep 0.6'), shAsync('true')]) };
  await suite.record(tests);
  const index = suite.read();
  delete index.tests.it[0].timeline;
  writeFileSync(suite.index, JSON.stringify(index));
  await suite.record(tests);
  expect(suite.read().tests.it[0].timeline[0].pause).toBeGreaterThan(250);
});
