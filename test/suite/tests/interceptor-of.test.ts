import { readFileSync, writeFileSync } from 'node:fs';
import { intercept, interceptorOf } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { matchers } from '../../../src/entry/runners/matchers.js';
import { project } from '../../support/suite-harness.js';

expect.extend(matchers);

describe('interceptorOf', () => {
  test('answers some calls in code, while the rest are recorded and replay strictly', async () => {
    const tests = {
      retries({ sh }) {
        const tool = interceptorOf('tool').on(['sh:echo $$'], { exitCode: 1, times: 1 });
        expect(() => sh('echo $$')).toThrow('Command failed');
        const answer = sh('echo $$');
        expect(tool).toHaveBeenRunTimes(2);
        expect(tool.spy.alwaysCalledWith(['sh:echo $$'])).toBe(true);
        return answer;
      },
      next: ({ sh }) => [interceptorOf('tool').calls.length, sh('echo $$')],
    };
    const suite = project();
    const recorded = await suite.record(tests, { strict: true });
    expect([recorded.errors, recorded.values.next[0], suite.read().tests.retries.length]).toEqual([{}, 0, 1]);
    expect(await suite.strict(tests)).toEqual({ errors: {}, notices: '', values: recorded.values });
  });

  test('says why it has no view to give, or no test to answer for', async () => {
    expect(() => interceptorOf('tool')).toThrow('it has not been called in this process');
    expect(() => interceptorOf(7)).toThrow("a program's name or path");
    const { errors } = await project().run({
      beforeAll: () => expect(() => interceptorOf('tool').on([], {})).toThrow('lasts for one test'),
      other: () => interceptorOf('git'),
    });
    expect(errors).toEqual({ other: expect.stringContaining('got git: it has tool.') });
  });

  test('hides placeholders in the message of a matcher', async () => {
    const secret = ['open', 'sesame'].join('-');
    const fails = ({ sh }) => {
      interceptorOf('tool').on(() => true, {});
      sh(secret);
      expect(interceptorOf('tool')).not.toHaveBeenRun();
    };
    const { errors } = await project().run({ fails }, { placeholders: { KEY: secret } });
    expect([errors.fails.includes('{{KEY}}'), errors.fails.includes(secret)]).toEqual([true, false]);
  });
});

test("a test's own interceptor passes through to the suite, and never to the real tool", async () => {
  const pushes = ({ sh }) => {
    const own = intercept('tool', undefined, { onMiss: 'passthrough' });
    try {
      return sh('echo real');
    } finally {
      own.restore();
    }
  };
  expect((await project().run({ pushes })).errors.pushes).toContain("no answer for: tool 'sh:echo real'");
  expect((await project().run({ pushes }, { only: () => false })).values.pushes).toBe('real\n');
});

describe('a title with a path', () => {
  const titled = (title) => ({ [title]: ({ sh }) => sh('echo $$') });

  test('is stored by name, and other text is left as it is', async () => {
    const suite = project();
    const titles = [`in ${suite.folder}/src.`, `${suite.folder}-copy`, 'GET /users/tmp', 'a/b'];
    await suite.record(Object.assign({}, ...titles.map(titled)));
    expect(Object.keys(suite.read().tests)).toEqual(
      expect.arrayContaining([
        'in {{$PROJECT}}/src.',
        'GET /users/tmp',
        'a/b',
        expect.stringMatching(/^\{\{\$TMP\}\}.*-copy$/),
      ]),
    );
  });

  test('is found where 0.2.0 stored it as it was, until it is recorded again', async () => {
    const suite = project();
    const tests = titled(`in ${suite.folder}`);
    const { values } = await suite.record(tests);
    writeFileSync(suite.index, readFileSync(suite.index, 'utf8').replace('in {{$PROJECT}}', `in ${suite.folder}`));
    expect(await suite.strict(tests)).toEqual({ errors: {}, notices: '', values });
    await suite.record(tests);
    expect(Object.keys(suite.read().tests)).toEqual(['in {{$PROJECT}}']);
  });
});
