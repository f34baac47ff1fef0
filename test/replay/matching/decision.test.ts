import assert from 'node:assert';
import { spawn, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { intercept, ResponseDirectory } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { recordTool, runScript, sleep, watch, withTool } from '../../support/processes.js';
import { directory, scratch } from '../../support/scratch.js';

describe('what the recording states beats the timer for silent stdin', () => {
  const count = async (input) => {
    const child = spawn('tool', ['size']);
    const seen = watch(child);
    if (input) await sleep(60);
    child.stdin.end(input);
    return (await seen).stdout.trim();
  };
  test.for([
    [
      [undefined, 'hello'],
      ['0', '5'],
    ],
    [
      ['hello', undefined, 'hi'],
      ['5', '0', '2'],
    ],
  ])('%j', async ([inputs, right]) => {
    const folder = scratch();
    const all = async () => {
      const counts = [];
      for (const input of inputs) counts.push(await count(input));
      return counts;
    };
    expect(await recordTool(folder, all)).toEqual(right);
    expect(await withTool(folder, {}, all)).toEqual(right);
  });
});

test('spies know the order of calls across interceptors, whenever they are first asked for', () => {
  const [build, ship] = ['build', 'ship'].map((name) => intercept(name).on([], {}));
  spawnSync('build');
  spawnSync('ship');
  expect([ship.spy.calledBefore(build.spy), build.spy.calledBefore(ship.spy)]).toEqual([false, true]);
  const filtered = build.spy.withArgs([]);
  spawnSync('build');
  expect(
    [build.spy.lastCall, filtered.lastCall].map((call) => call.calledImmediatelyAfter(ship.spy.firstCall)),
  ).toEqual([true, true]);
});

test.for([
  ['node:assert', () => assert.equal('pushed', 'pulled')],
  ['vitest', () => expect('pushed').toBe('pulled')],
])('verify throws for an assertion of %s that failed in an answer and was swallowed', ([, check]) => {
  const tool = intercept('tool').on([], check);
  spawnSync('tool');
  expect(() => tool.verify()).toThrow(/pushed.*pulled/s);
});

test('an error that an answer throws on purpose does not fail verify', () => {
  const tool = intercept('tool').on([], () => {
    throw new Error('no space left');
  });
  expect(spawnSync('tool').error.message).toBe('no space left');
  tool.verify();
});

test('a cwd that is gone gives ENOENT, and a notice that names it', async () => {
  const gone = scratch();
  rmSync(gone, { recursive: true });
  const { stdout, stderr } = await runScript(`
    replay.intercept('jq').on([], {});
    console.log(cp.spawnSync('jq', { cwd: ${JSON.stringify(gone)} }).error.code);`);
  expect(stdout).toBe('ENOENT\n');
  expect(stderr).toContain(`its cwd, ${gone}, cannot be entered`);
});

test('the stand-in classes decide as an interceptor does', () => {
  const folder = directory({ a: { out: 'any', variants: [{ out: 'unset', env: { NOT_SET_ANYWHERE: null } }] } });
  intercept('tool', folder);
  const outputs = [spawnSync('tool', ['a']).stdout, new ResponseDirectory(folder).responseLookup(['a']).output];
  expect(outputs.map(String)).toEqual(['unset', 'unset']);
});

describe('NODE_DEBUG=cli-replay', () => {
  const script = (folder) => `
    const secret = 'hunter' + 2 ** 20;
    replay.intercept('tool', ${JSON.stringify(folder)}, { placeholders: { TOKEN: secret } }).on(['code'], {});
    for (const word of ['code', 'once', 'once', 'elsewhere', 'unknown']) cp.spawnSync('tool', [word]);
    cp.spawnSync('tool', ['login', secret]);
    cp.spawnSync('tool', ['{{TOKEN}}']);
    cp.spawnSync('true', [secret]);
    cp.execFile('tool', ['maybe']);`;
  const entries = () =>
    directory(
      { once: { calls: 1 }, elsewhere: { cwd: '/nowhere' }, 'login|{{TOKEN}}': { placeholders: ['TOKEN'] }, maybe: {} },
      { withInput: { ['0'.repeat(32)]: { maybe: {} } } },
    );

  test('prints one line for each call, with who answered and why, and no secret', async () => {
    const { stderr } = await runScript(script(entries()), { env: { ...process.env, NODE_DEBUG: 'cli-replay' } });
    expect(
      stderr
        .trim()
        .split('\n')
        .map((line) => line.replace(/^CLI-REPLAY \d+: /, '').replace(/\S+\.json, /, '')),
    ).toEqual([
      'tool code: answered in code, by on(code)',
      'tool once: answered by at commands["once"] (exact)',
      'tool once: answered by at commands["once"] (repeat)',
      'tool elsewhere: answered by at commands["elsewhere"] (folder; a guess: it was recorded in another folder)',
      'tool unknown: a miss, with onMiss: error',
      `tool login '{{TOKEN}}': answered by at commands["login|{{TOKEN}}"] (exact)`,
      "tool '{{TOKEN}}': a miss, with onMiss: error",
      'true: runs for real, as it starts no intercepted command',
      'tool maybe: answered by at commands["maybe"] (exact; a guess: stdin stayed silent, and was taken for empty)',
    ]);
  });

  test('prints nothing when it is off', async () => {
    expect((await runScript(script(entries()))).stderr).toBe('');
  });
});
