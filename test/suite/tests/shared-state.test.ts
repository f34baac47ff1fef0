import { spawn } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { expect, test } from 'vitest';
import { project } from '../../support/suite-harness.js';

function startServer() {
  const child = spawn('tool', ['sh:n=0; while read line; do n=$((n+1)); echo "$n $line"; done']);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const ask = async (word) => {
    child.stdin.write(`${word}\n`);
    expect((await lines.next()).value).toContain(word);
  };
  return { ask, child: child.on('error', () => {}) };
}

function withServer(startedBy, changes = {}) {
  let server = null;
  const ask = (word) => {
    server ??= startServer();
    return server.ask(word);
  };
  return {
    ...(startedBy === 'set-up' && { beforeAll: () => ask('hello') }),
    one: () => ask('one'),
    two: async () => {
      await ask('two');
      server.child.stdin.end();
      await new Promise((resolve) => server.child.on('close', resolve));
    },
    ...changes,
  };
}

test.each(['set-up', 'first test'])(
  'a server that the %s starts is replaced whole or not at all',
  async (startedBy) => {
    const suite = project();
    await suite.record(withServer(startedBy));
    const before = suite.read();

    const alone = await suite.strict(withServer(startedBy), { filter: ['two'] });
    expect(JSON.stringify(alone.errors)).toContain('cannot replay without the others');
    expect(JSON.stringify(alone.errors)).not.toMatch(/this test once|cli-replay update/);

    const filtered = await suite.record(withServer(startedBy), { filter: ['two'] });
    expect(filtered.notices).toMatch(/share one process.*1 test did not run or did not pass, such as "one"/);
    await suite.record(withServer(startedBy, { one: () => expect.fail() }));
    expect(suite.read()).toEqual(before);
    expect((await suite.strict(withServer(startedBy))).errors).toEqual({});
  },
);

test('a set-up whose answer has changed is saved only with all the tests that use it', async () => {
  const suite = project({ account: 'first' });
  const tests = (word, login = 'cat account') => ({
    beforeAll: ({ sh }) => sh(login),
    one: ({ sh, shared }) => sh(`echo one ${shared}`),
    two: ({ sh, shared }) => sh(`echo ${word} ${shared}`),
  });
  const record = (...given) => suite.record(tests(...given), { filter: ['two'] });
  await suite.record(tests('two'));

  await record('changed');
  expect((await suite.run(tests('changed'))).errors).toEqual({});

  writeFileSync(`${suite.folder}/account`, 'second');
  const before = readFileSync(suite.index, 'utf8');
  expect((await record('changed')).notices).toContain('share one set-up');
  expect(readFileSync(suite.index, 'utf8')).toBe(before);

  // With another call in the set-up, no test replays that could be harmed.
  await record('changed', 'cat ./account');
  expect((await suite.run(tests('changed', 'cat ./account'), { filter: ['two'] })).errors).toEqual({});
});
