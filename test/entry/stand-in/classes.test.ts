import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CommandInvocation, intercept, MockCommand, ResponseDirectory, StateConfig } from 'cli-replay';
import { describe, expect, test, vi } from 'vitest';
import { md5, runScript, scriptArguments, sleep, thrownBy, watch } from '../../support/processes.js';
import { directory, filesIn, readIndex, scratch } from '../../support/scratch.js';

const invocation = (output, fields = {}) => new CommandInvocation({ args: ['a'], output, ...fields });

describe('ResponseDirectory', () => {
  test('writes what the Python package reads', () => {
    const folder = scratch();
    const built = new ResponseDirectory(join(folder, 'response-directory.json'), {
      create: true,
      responseDir: './out',
    });
    built.addCommandInvocation(invocation('text', { errorOutput: Buffer.from([255]), returncode: 2, name: 'mine' }));
    built.addCommandInvocation(invocation('keyed', { input: 'abc', changesState: true }), { save: true });
    expect(readIndex(folder)).toMatchObject({
      meta: { response_dir: './out' },
      commands: { a: { exit_status: 2, stdout: 'output', stderr: 'error_output', name: 'mine', changes_state: false } },
      commands_with_input: { [md5('abc')]: { a: { changes_state: true } } },
    });
    expect([built.responseDir, readFileSync(join(folder, 'out/mine/error_output'))]).toEqual([
      join(folder, 'out'),
      Buffer.from([255]),
    ]);
    intercept('tool', folder);
    expect(execFileSync('tool', ['a'], { input: 'abc' }).toString()).toBe('keyed');
  });

  test('an unsaved entry answers in memory only', () => {
    const folder = scratch();
    const built = new ResponseDirectory(folder, { create: true });
    built.addCommandInvocation(invocation('unsaved'));
    expect(
      [built.responseLookup(['a']), new MockCommand(built).getResponse(['a'])].map(({ output }) => String(output)),
    ).toEqual(['unsaved', 'unsaved']);
    expect(thrownBy(() => new ResponseDirectory(folder).responseLookup(['a'])).code).toBe('ERR_CLI_REPLAY_MISS');
  });

  test.for([true, false])('refuses a duplicate, unless told to overwrite (saved: %s)', (save) => {
    const folder = scratch();
    const built = new ResponseDirectory(folder, { create: true });
    built.addCommandInvocation(invocation('old', { name: 'old' }), { save });
    expect(thrownBy(() => built.addCommandInvocation(invocation('new'))).code).toBe('ERR_CLI_REPLAY_DUPLICATE');
    built.addCommandInvocation(invocation('new', { name: 'new' }), { save: true, overwrite: true });
    expect(String(new ResponseDirectory(folder).responseLookup(['a']).output)).toBe('new');
    expect(filesIn(join(folder, 'responses'))).toEqual(['new/error_output', 'new/output']);
  });

  test('never creates unasked, nor over a damaged index', () => {
    const folder = scratch({ 'bad.json': '{' });
    expect(() => new ResponseDirectory(join(folder, 'absent.json'))).toThrow('absent.json does not exist');
    expect(() => new ResponseDirectory(join(folder, 'bad.json'), { create: true })).toThrow('cut off');
    expect([filesIn(folder), readFileSync(join(folder, 'bad.json'), 'utf8')]).toEqual([['bad.json'], '{']);
  });
});

test('CommandInvocation has defaults, and refuses bad fields', () => {
  expect(invocation('x', { input: '' })).toMatchObject({
    returncode: 0,
    changesState: false,
    input: undefined,
    inputHash: undefined,
  });
  expect(() => invocation('x', { name: '../out' })).toThrow('not a folder inside');
  expect(() => invocation('x', { returnCode: 1 })).toThrow('did you mean "returncode"');
  expect(() => invocation(5)).toThrow('"output" must be');
});

describe('MockCommand', () => {
  const script = (source, rest = '') =>
    `process.exit(new replay.MockCommand(${JSON.stringify(source)}).respond(['a']${rest}));`;

  test('large output reaches a slow reader whole, even before process.exit', async () => {
    const out = 'line\n'.repeat(1_000_000);
    const child = spawn(
      process.execPath,
      scriptArguments(`process.stdout; ${script(directory({ a: { out, exit_status: 4 } }))}`),
    );
    await sleep(400);
    const { code, stdout } = await watch(child);
    expect([code, md5(stdout)]).toEqual([4, md5(out)]);
  });

  test('takes input from its argument, or else from stdin', async () => {
    const folder = directory(
      {},
      { withInput: { [md5('1')]: { a: { out: 'one' } }, [md5('2')]: { a: { out: 'two' } } } },
    );
    expect((await runScript(script(folder, ", '1'"))).stdout).toBe('one');
    const child = spawn(process.execPath, scriptArguments(script(folder)));
    child.stdin.end('2');
    expect((await watch(child)).stdout).toBe('two');
  });

  test('finds its state through MOCK_CMD_STATE_DIR, and saves each step', async () => {
    const state = new StateConfig(scratch(), { create: true })
      .addState(directory({ a: { out: 'first', changes_state: true } }))
      .addState(directory({ a: { out: 'second', env: { ON: '1' } } }), { set: { ON: '1' } });
    const run = async () =>
      (await runScript(script(undefined), { env: { MOCK_CMD_STATE_DIR: join(state.path, '..') } })).stdout;
    expect(String(new MockCommand(undefined, { stateDir: state.path }).getResponse(['a']).output)).toBe('first');
    expect([await run(), await run(), await run(), state.iteration]).toEqual(['first', 'second', 'second', 1]);
  });
});

test('the option save goes through the method save, which a subclass may override', () => {
  const responses = new ResponseDirectory(scratch(), { create: true });
  const save = vi.spyOn(responses, 'save');
  responses.addCommandInvocation(new CommandInvocation({ args: [] }), { save: true });
  expect(save).toHaveBeenCalledOnce();
});
