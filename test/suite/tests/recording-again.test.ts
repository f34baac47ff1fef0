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
