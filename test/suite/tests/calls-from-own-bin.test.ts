// Tests that start a program of their own, which then calls the tool through its stub.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { openScope } from '../../../src/entry/runners/test-scope.js';
import { runAs } from '../../../src/suite/tests/current-test.js';
import { Suite } from '../../../src/suite/tests/suite.js';
import { catchNotices } from '../../support/credentials.js';
import { scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const run = async (...call) => (await promisify(execFile)(...call)).stdout;
const SCRIPTS = { bin: 'tool "out:$1"', clean: 'env -i PATH="$PATH" sh bin "$1"; :' };

/** Starts all the tests, and then runs their bodies side by side. */
async function concurrently({ folder }, mode, names, body) {
  const file = join(folder, 'a.test.js');
  const suite = new Suite({ location: () => ({ file, groups: [] }) });
  try {
    suite.add('tool', { mode, onPath: true, strict: true });
    const tests = names.map((name) => ({ name }));
    for (const each of tests) suite.declare(each, file, [each.name]);
    for (const each of tests) suite.startTest(each);
    const outputs = await Promise.all(tests.map((each) => runAs(each, () => body(each.name, { cwd: folder }))));
    expect([...tests.map((each) => suite.endTest(each, 'passed')), suite.finish()].filter(Boolean)).toEqual([]);
    return outputs;
  } finally {
    suite.dispose();
  }
}

const starts = [
  ['a child', (name, options) => run('sh', ['bin', name], options)],
  ['a sync child', async (name, options) => execFileSync('sh', ['bin', name], options).toString()],
  [
    'a child with only PATH',
    (name, options) => run('sh', ['bin', name], { ...options, env: { PATH: process.env.PATH } }),
  ],
  ['a script in a line', (name, options) => run(`tool exit:0 && sh bin ${name}`, { ...options, shell: true })],
];
if (process.platform === 'linux')
  starts.push(['a descendant with only PATH', (name, options) => run('sh', ['clean', name], options)]);

test.for(starts)('the calls of %s belong to the test that started it, while others run', async ([, start]) => {
  catchNotices();
  const [here, names] = [project(SCRIPTS), ['one', 'two', 'three']];
  for (const mode of ['live', 'record', 'replay']) expect(await concurrently(here, mode, names, start)).toEqual(names);
  for (const name of names) expect(here.read().tests[name].at(-1).args).toEqual([`out:${name}`]);
});

test("concurrent tests' own interceptors each answer their own processes", async () => {
  const { folder } = project(SCRIPTS);
  const body = (name) => {
    const own = {};
    const scope = openScope({ test: own, file: join(folder, 'a.test.js'), titles: [name], hasLookAlike: false });
    return runAs(own, () => {
      scope.intercept('tool', undefined, { onPath: true }).on(['out:same'], { stdout: name });
      return run('sh', ['bin', 'same'], { cwd: folder }).finally(scope.finish);
    });
  };
  expect(await Promise.all(['one', 'two'].map(body))).toEqual(['one', 'two']);
});

test('a process that outlives its test calls for the test that is running', async () => {
  const { record, read } = project({ serve: 'while read word; do tool "out:$word" </dev/null; done' });
  let server = spawn;
  const ask = async ({ folder }, word) => {
    if (word === 'one') server = spawn('sh', ['serve'], { cwd: folder });
    server.stdin.write(`${word}\n`);
    await once(server.stdout, 'data');
    if (word === 'two') await once(server.stdin.end() && server, 'close');
  };
  const tests = { one: (context) => ask(context, 'one'), two: (context) => ask(context, 'two') };
  expect((await record(tests, { onPath: true })).errors).toEqual({});
  expect(read().tests.two.map(({ args }) => args)).toEqual([['out:two']]);
});

test('without onPath, a child gets PATH and its other variables as they are', async () => {
  const env = { PATH: process.env.PATH };
  const variables = () => execFileSync(process.execPath, ['-p', 'JSON.stringify(process.env)'], { env }).toString();
  const before = variables();
  const { values } = await project().record({ a: () => [variables(), process.env.PATH] });
  expect(values.a).toEqual([before, env.PATH]);
});

test.for([`${tmpdir()}/app/job-$$/file`, '--pid=$$'])(
  'the pid of the calling program in %s needs no option',
  async (word) => {
    const { record, strict } = project({ bin: `tool "out:${word}"; printf " ${word}"` });
    const tests = { a: ({ folder }) => run('sh', ['bin'], { cwd: folder }) };
    await record(tests, { onPath: true });
    const { errors, values } = await strict(tests, { onPath: true });
    expect([errors, values.a]).toEqual([{}, expect.stringMatching(/^(\S+) \1$/)]);
  },
);

test("a program's `node $npm_execpath` is a call of the package manager", async () => {
  const manager = scratch({ yarn: '#!/bin/sh\necho "real $1"; exit 3', 'yarn.js': 'console.log("past the stub")' });
  chmodSync(join(manager, 'yarn'), 0o755);
  const { record, strict, read } = project({ bin: 'node "$npm_execpath" install; echo $?' });
  const variables = { npm_execpath: join(manager, 'yarn.js'), PATH: `${manager}:${process.env.PATH}` };
  const direct = () => run(process.execPath, [process.env.npm_execpath, 'pack']).catch(({ stdout }) => stdout);
  const tests = { a: async ({ folder }) => [await run('sh', ['bin'], { cwd: folder }), await direct()] };
  const [options, expected] = [{ commands: ['yarn'], onPath: true, variables }, ['real install\n3\n', 'real pack\n']];
  expect((await record(tests, options)).values.a).toEqual(expected);
  expect(read().tests.a.map(({ args }) => args)).toEqual([['install'], ['pack']]);
  rmSync(join(manager, 'yarn'));
  expect(await strict(tests, options)).toMatchObject({ errors: {}, values: { a: expected } });
});

test("a program's calls that overlap end in their recorded order", async () => {
  const { record, strict } = project({ bin: 'for time in 3 1.5; do (tool "sh:sleep $time"; echo $time) & done; wait' });
  const tests = { a: ({ folder }) => run('sh', ['bin'], { cwd: folder }) };
  for (const each of [record, strict]) expect((await each(tests, { onPath: true })).values.a).toBe('1.5\n3\n');
});

test('the winner of a race waits for the loser to make its call', async () => {
  const bin = '(sleep 0.1; exec tool "sh:exec sleep 60") & tool "sh:sleep 1.5"; kill $!; wait';
  const { record, strict } = project({ bin });
  const tests = { a: ({ folder }) => run('sh', ['bin'], { cwd: folder }) };
  for (const each of [record, strict]) expect((await each(tests, { onPath: true })).errors).toEqual({});
});

test('a long call waits for one that ended before it, and is late to start today', async () => {
  const bin = 'for time in 1.5 3; do ([ $time = $1 ] && sleep 0.2; tool "sh:sleep $time"; echo $time) & done; wait';
  const { record, strict } = project({ bin });
  const late = (time) => ({ a: ({ folder }) => run('sh', ['bin', time], { cwd: folder }) });
  await record(late('3'), { onPath: true });
  expect((await strict(late('1.5'), { onPath: true })).values.a).toBe('1.5\n3\n');
});
