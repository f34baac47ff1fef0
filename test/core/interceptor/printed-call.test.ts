import assert from 'node:assert';
import { execSync, spawn, spawnSync } from 'node:child_process';
import { inspect } from 'node:util';
import { anyArgs, intercept } from 'cli-replay';
import sinon from 'sinon';
import { chai, expect, test } from 'vitest';
import { githubToken, setVariable } from '../../support/credentials.js';
import { thrownBy } from '../../support/processes.js';

const [inherited, given] = [githubToken(1), githubToken(2)];
const shown = (value) => JSON.parse(JSON.stringify(value));

function callWithSecrets(options) {
  setVariable('GITHUB_TOKEN', inherited);
  setVariable('INHERITED', 'from the machine');
  const git = intercept('git', options).otherwise({});
  const env = { ...process.env, STAGE: 'test', PGPASSWORD: 'swordfish', REMOTE: `https://me:${given}@example.test` };
  spawnSync('git', ['--token', inherited], { env, input: given });
  return { git, call: git.calls[0], env };
}

function byChai(value) {
  const { truncateThreshold } = chai.config;
  chai.config.truncateThreshold = 0;
  try {
    return chai.util.inspect(value, false, 5);
  } finally {
    chai.config.truncateThreshold = truncateThreshold;
  }
}

test.for([
  ['JSON', (value) => JSON.stringify(value)],
  ['inspect', (value) => inspect(value, { depth: null, getters: true })],
  ['chai', byChai],
  ['sinon', (value) => thrownBy(() => sinon.assert.match(value, { other: 1 })).message],
])('%s shows only the variables that the caller changed, and no credential', ([, print]) => {
  const { git, call } = callWithSecrets();
  const text = [git, git.calls, call, call.env, call.options].map(print).join('\n');
  expect(text).toContain('STAGE');
  for (const hidden of [inherited, given, 'swordfish', 'from the machine', [...Buffer.from(given)].join()])
    expect(text).not.toContain(hidden);
});

test('what is shown, by the option secrets', () => {
  expect(shown(callWithSecrets().call)).toMatchObject({ args: ['--token', '{{env.GITHUB_TOKEN}}'] });
  expect(shown(callWithSecrets().call).env).toEqual({
    STAGE: 'test',
    PGPASSWORD: '{{env.PGPASSWORD}}',
    REMOTE: expect.stringMatching(/^https:\/\/me:\{\{.+\}\}@example\.test$/),
  });
  expect(shown(callWithSecrets({ secrets: { keep: ['swordfish'] } }).call.env).PGPASSWORD).toBe('swordfish');
  expect(Object.keys(shown(callWithSecrets({ secrets: false }).call.env))).toEqual(['STAGE', 'PGPASSWORD', 'REMOTE']);
});

test('a copy, a field by itself and the arguments of the spy print as they are', () => {
  const { git, call } = callWithSecrets();
  for (const value of [{ ...call.env }, call.options.env, call.args, git.spy.args])
    for (const print of [JSON.stringify, inspect]) expect(print(value).includes(inherited)).toBe(true);
});

test('code that reads or compares a call sees all of it', () => {
  const { call, env } = callWithSecrets();
  for (const seen of [call.env, { ...call.env }, structuredClone(call.env), call.options.env]) {
    expect(seen).toStrictEqual(env);
    assert.deepStrictEqual(seen, env);
    chai.assert.deepEqual(seen, env);
    sinon.assert.match(seen, env);
  }
  expect(call).toEqual({
    args: ['--token', inherited],
    cwd: process.cwd(),
    signals: [],
    matched: true,
    input: Buffer.from(given),
    env,
  });
});

test('a variable counts as inherited by what the process had at the call', () => {
  const git = intercept('git').otherwise({});
  process.env.FOR_A_MOMENT = 'a';
  execSync('ASSIGNED=b git status');
  delete process.env.FOR_A_MOMENT;
  expect(shown(git.calls[0].env)).toEqual({ ASSIGNED: 'b' });
});

test('a held call, and a call with more input than is kept, can be printed', async () => {
  setVariable('GITHUB_TOKEN', inherited);
  const held = intercept('git').hold(anyArgs);
  spawn('git', ['log'])
    .stdin.on('error', () => {})
    .end(Buffer.alloc(2 ** 26 + 1));
  const call = await held;
  expect(shown(call)).toMatchObject({ args: ['log'], input: '(too large to keep)' });
  expect(inspect(call)).not.toContain(inherited);
  await call.exit();
});

test('an answer function that serializes env gets every variable', () => {
  setVariable('INHERITED', 'from the machine');
  intercept('git').otherwise(({ env }) => ({ stdout: JSON.stringify(env) }));
  expect(JSON.parse(execSync('git env')).INHERITED).toBe('from the machine');
});
