// The ways in which a test can end. Each row gives the code that ends it so, for the runners that can, and what the
// runner should then report. `t` is the runner's first argument to the test, and `self` is mocha's `this`.
import { expect } from 'vitest';

const each = (code, runners = ['vitest', 'jest', 'mocha', 'node:test', 'ava']) =>
  Object.fromEntries(runners.map((runner) => [runner, code]));
const PAST_THE_LIMIT = 'await new Promise((resolve) => setTimeout(resolve, 1500));';
const REJECTS = "require('vm').runInThisContext('Promise').reject(new Error('unhandled'));";

export const ENDINGS = {
  pass: { verdict: 'passed', body: each('') },
  throw: { verdict: 'failed', body: each('assert.fail();') },
  snapshot: {
    verdict: 'failed',
    always: { ...each('expect(STAGE).toMatchSnapshot();', ['vitest', 'jest']), ava: 't.snapshot(STAGE);' },
  },
  soft: { verdict: 'failed', body: { vitest: 'expect.soft(1).toBe(2);', ava: 't.fail();' } },
  plan: {
    verdict: 'failed',
    body: { ...each('expect.assertions(1);', ['vitest', 'jest']), ...each('t.plan(1);', ['ava', 'node:test']) },
  },
  'expected-failure': {
    verdict: 'passed',
    declare: each('failing', ['vitest', 'jest', 'ava']),
    always: each('assert.fail();'),
  },
  'unexpected-pass': {
    verdict: 'failed',
    declare: each('failing', ['vitest', 'jest', 'ava']),
    always: each('assert(ENDS);'),
  },
  timeout: {
    verdict: 'failed',
    options: { ...each('limited', ['vitest', 'jest', 'node:test']) },
    body: {
      ...each(PAST_THE_LIMIT),
      mocha: `self.timeout(1); ${PAST_THE_LIMIT}`,
      ava: `t.timeout(1); ${PAST_THE_LIMIT}`,
    },
  },
  rejection: {
    // vitest and ava fail the run, and not the test. What mocha does depends on its version.
    verdict: { ...each('failed'), vitest: 'passed', ava: 'passed', mocha: expect.stringMatching(/passed|failed/) },
    body: {
      ...each(`${REJECTS} await new Promise((resolve) => setTimeout(resolve, 20));`),
      // Where a test that mocha 6 has failed goes on to its end, mocha runs the rest twice, and its report is by chance.
      mocha: `const { test } = self; ${REJECTS} await new Promise((resolve) => setTimeout(() => test.state || resolve(), 20));`,
    },
  },
  'before-each': { verdict: 'failed', hooks: each('beforeEach(() => { call(); assert(!ENDS); });') },
  'after-each': { verdict: 'failed', hooks: each('afterEach(() => assert(!ENDS));') },
  teardown: {
    verdict: 'failed',
    body: {
      vitest: 't.onTestFinished(() => assert.fail());',
      'node:test': 't.after(() => assert.fail());',
      ava: 't.teardown(() => assert.fail());',
    },
  },
  subtest: { verdict: 'failed', body: { 'node:test': "await t.test('inner', () => assert.fail());" } },
  'after-its-pass': {
    verdict: 'failed',
    hooks: { mocha: 'let again; afterAll(() => again?.());' },
    body: { mocha: 'const { test } = self; again = () => test.callback(new Error("late"));' },
  },
  skip: { verdict: 'skipped', body: { vitest: 't.skip();', mocha: 'self.skip();', 'node:test': 't.skip();' } },
  'skip-and-throw': { verdict: 'failed', body: { 'node:test': 't.skip(); assert.fail();' } },
  todo: { verdict: 'skipped', body: { 'node:test': 't.todo(); assert.fail();' } },
  concurrent: {
    verdict: 'failed',
    declare: each('it.concurrent', ['vitest', 'jest', 'ava']),
    body: { vitest: 't.expect.assertions(1);', jest: 'assert.fail();', ava: 't.plan(1);' },
  },
  'retry-that-passes': {
    verdict: 'passed',
    options: { vitest: 'retried' },
    hooks: { jest: 'jest.retryTimes(1);' },
    body: {
      ...each('if (++attempts === 1) expect.assertions(1);', ['vitest', 'jest']),
      mocha: 'self.retries(1); assert(++attempts > 1);',
    },
  },
  'retry-that-fails': {
    verdict: 'failed',
    options: { vitest: 'retried' },
    hooks: { jest: 'jest.retryTimes(1);' },
    body: { ...each('expect.assertions(1);', ['vitest', 'jest']), mocha: 'self.retries(1); assert.fail();' },
  },
};

export function canEnd({ declare, body, always, hooks }, runner) {
  return runner in (declare ?? body ?? always ?? hooks);
}

/** One test makes a call itself, and one only goes on from the call of its set-up. */
export function sourceOf(name, runner) {
  const { declare, options, hooks, always, body } = ENDINGS[name];
  const block = (kind, setup, call) => {
    const parameters = runner === 'jest' || runner === 'mocha' ? '' : 't';
    const test = `async function (${parameters}) { const self = this; call(); ${always?.[runner] ?? ''} if (ENDS) { ${body?.[runner] ?? ''} } }`;
    const limit = '(ENDS ? 500 : 20000)';
    const rest = {
      limited: runner === 'node:test' ? `{ timeout: ${limit} }, ${test}` : `${test}, ${limit}`,
      retried: `{ retry: 1 }, ${test}`,
    }[options?.[runner]];
    return `describe('${kind}', () => {
      let attempts = 0;
      const call = () => { ${call} };
      ${setup} ${hooks?.[runner] ?? ''}
      ${declare?.[runner] ?? 'it'}('${name} ${kind}', ${rest ?? test});
    });`;
  };
  return `${runner === 'vitest' ? "import { expect } from 'vitest';" : ''}
    ${['vitest', 'ava', 'node:test'].includes(runner) ? "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" : ''}
    const { STAGE } = process.env, ENDS = STAGE === 'second';
    const failing = it.fails ?? it.failing ?? it.skip;
    ${block('own', '', "run('echo $STAGE');")}
    ${block('served', "beforeAll(() => void run('echo $STAGE; : set-up'));", '')}`;
}
