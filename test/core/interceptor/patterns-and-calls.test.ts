import { exec, execFile, execSync, spawn, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { anyArgs, intercept, restoreAll } from 'cli-replay';
import { execa, execaSync } from 'execa';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { matchers } from '../../../src/entry/runners/matchers.js';
import { next, notices, runScript, thrownBy, watch } from '../../support/processes.js';
import { directory, root, scratch } from '../../support/scratch.js';

expect.extend(matchers);
const run = (...args) => spawnSync('tool', args, { encoding: 'utf8' });

describe('a pattern', () => {
  test.for([
    ['push "a b" \'$HOME\' *', ['push', 'a b', '$HOME', '*'], ['push', 'a', 'b', '$HOME', '*']],
    ['', [], ['']],
    [['push', anyArgs], ['push'], ['pull']],
    [
      [anyArgs, '-f', anyArgs, /n$/],
      ['a', '-f', 'n', '-f', 'main'],
      ['a', '-f', 'n', 'b'],
    ],
    [['show', expect.any(String)], ['show', 'a'], ['show']],
    [expect.arrayContaining(['-f']), ['a', '-f'], ['a']],
  ])('means the same to on and to the matchers: %#', ([pattern, fitting, other]) => {
    const tool = intercept('tool').on(pattern, { exitCode: 3 }).otherwise({ exitCode: 4 });
    expect(run(...other).status).toBe(4);
    expect(tool).not.toHaveBeenRunWith(pattern);
    expect(run(...fitting).status).toBe(3);
    expect(tool).toHaveBeenLastRunWith(pattern);
  });

  test('is split as the real sh splits it', () => {
    const pieces = ['a', ' ', '\t', "'b \\ \"'", '"c \\" \\\\ \\a \\$\'"', '\\ ', "\\'", "''", '\\\n', 'é'];
    const lines = fc.sample(fc.string({ unit: fc.constantFrom(...pieces) }), { seed: 1, numRuns: 100 });
    const printed = execSync(lines.map((line) => `printf '%s|' . ${line}\necho`).join('\n'), { encoding: 'utf8' });
    for (const [position, line] of lines.entries()) {
      intercept('tool').on(line, {});
      expect(run(...printed.split('\n')[position].split('|').slice(1, -1)).status, line).toBe(0);
    }
  });

  test.for([["it's"], [[1]], [undefined], [/a/]])('that is none is refused: %#', ([pattern]) => {
    expect(() => intercept('tool').on(pattern, {})).toThrow('the first argument of on() must be');
  });

  test("takes another copy's anyArgs", async () => {
    const { stdout } = await runScript(`
      replay.intercept('tool').on([Symbol.for(${JSON.stringify(anyArgs.description)})], { stdout: 'any' });
      console.log(cp.execSync('tool a b') + '');`);
    expect(stdout).toBe('any\n');
  });
});

test('override comes before on, the directory next, and otherwise last', () => {
  const tool = intercept('tool', directory({ stored: { out: 'stored' } }))
    .otherwise({ stdout: 'otherwise' })
    .on('a', { stdout: 'on' })
    .override('a', { stdout: 'older', times: 1 })
    .override('a', { stdout: 'newer', times: 1 });
  const outputs = ['a', 'a', 'a', 'stored', 'b'].map((word) => run(word).stdout);
  expect(outputs).toEqual(['newer', 'older', 'on', 'stored', 'otherwise']);
  expect(tool.calls.every(({ matched }) => matched)).toBe(true);
  tool.verify({ allUsed: true });
});

test.for([
  [true, ['status'], {}, 'status'],
  [true, ['status', anyArgs], {}, ['status', /a/, anyArgs]],
  [true, [/^s/], () => ({}), ['status']],
  [false, ['status'], { times: 1 }, ['status']],
  [false, ['status'], () => ({ times: 1 }), ['status']],
  [false, ['status'], {}, ['status', anyArgs]],
  [false, [/^s/], {}, [/^st|a/]],
])('an answer that an earlier one hides gives a notice: %s, %#', ([isHidden, first, answer, second]) => {
  const printed = notices();
  const tool = intercept('tool').on(first, answer).on(second, {});
  run('status');
  tool.restore();
  expect(printed()).toEqual(isHidden ? [expect.stringMatching(/never plays.*override\(\)/)] : []);
});

describe('a miss that the code swallows', () => {
  test('is thrown by restore under strict, once, and the interceptor is gone', () => {
    const tool = intercept('tool', { strict: true });
    run('a');
    expect(thrownBy(restoreAll)).toMatchObject({ code: 'ERR_CLI_REPLAY_MISS' });
    tool.restore();
    expect(run('out:real').stdout).toBe('real');
  });

  test('gives one notice without it, unless verify has reported it', () => {
    const printed = notices();
    const tool = intercept('tool');
    run('a');
    expect(() => tool.verify()).toThrow('tool a');
    for (const word of ['b', 'b', 'c']) run(word);
    tool.restore();
    tool.restore();
    expect(printed()).toEqual([expect.stringMatching(/3 calls .*strict: true.*\n.*tool b\n.*tool c\n$/)]);
  });

  test('has its details once in an error of execa', async () => {
    const tool = intercept('tool');
    for (const error of [await execa('tool', { reject: false }), execaSync('tool', { reject: false })]) {
      const texts = [error.message, error.shortMessage, error.originalMessage, error.cause.message];
      expect(texts.join()).not.toContain('To fix');
      expect([error.code, error.cause.cause.message]).toEqual([
        'ERR_CLI_REPLAY_MISS',
        expect.stringContaining('To fix'),
      ]);
    }
    expect(() => tool.verify()).toThrow('To fix');
  });
});

test('a command that @actions/exec cannot find gives a hint of onPath', async () => {
  const { stderr } = await runScript(
    `for (const name of ['absent-tool', 'called-tool', 'cat']) replay.intercept(name).otherwise({});
    cp.execSync('called-tool');
    import(${JSON.stringify(join(root, 'node_modules/@actions/exec/lib/exec.js'))})
      .then(({ exec }) => exec('absent-tool')).catch(() => replay.restoreAll());`,
    { cwd: root },
  );
  expect(stderr).toMatch(/^cli-replay: absent-tool was never called.*onPath: true\.\n$/);
});

test('a command that is never called gives no hint where @actions/io is only installed', async () => {
  const { stderr } = await runScript("replay.intercept('absent-tool').otherwise({}); replay.restoreAll();", {
    cwd: root,
  });
  expect(stderr).toBe('');
});

test('checkCwd: false accepts a made-up folder', async () => {
  notices();
  const cwd = '/made/up';
  intercept('tool').otherwise({});
  expect(spawnSync('tool', { cwd }).error.code).toBe('ENOENT');
  const tool = intercept('tool', { checkCwd: false }).otherwise({ stdout: 'a' });
  expect(execSync('tool && tool', { cwd }).toString()).toBe('aa');
  expect((await watch(spawn('tool', { cwd }))).stdout).toBe('a');
  expect(tool.calls.map((call) => call.cwd)).toEqual([cwd, cwd, cwd]);
});

describe('a call', () => {
  test('has its command, line, options and child, and still equals an object of the other fields', async () => {
    const tool = intercept('tool').otherwise({});
    const children = [spawn('/bin/tool', { detached: true, stdio: 'ignore' }), exec('tool a'), exec('tool b | cat')];
    await Promise.all(children.map((child) => next(child, 'close')));
    spawnSync('bash', ['-ec', 'cd /; tool c'], { stdio: 'inherit', killSignal: 'SIGINT' });
    expect(tool.calls).toMatchObject([
      { command: '/bin/tool', line: undefined, options: { detached: true, stdio: 'ignore', shell: false } },
      { command: 'tool', line: 'tool a', options: { shell: true } },
      { command: 'tool', line: 'tool b | cat' },
      { line: 'cd /; tool c', options: { stdio: 'inherit', killSignal: 'SIGINT' } },
    ]);
    expect(tool.calls.map(({ child }) => children.indexOf(child))).toEqual([0, 1, 2, -1]);
    expect(Object.keys(tool.calls[0])).toEqual(['args', 'cwd', 'signals', 'matched', 'input', 'env']);
  });

  test('lets go of its child after a hundred more', async () => {
    const tool = intercept('tool').otherwise({});
    await Promise.all(Array.from({ length: 101 }, () => next(spawn('tool'), 'close')));
    expect(() => tool.calls[0].child).toThrow('only the last 100');
    expect(tool.calls[1].child.exitCode).toBe(0);
  });
});

describe('the matchers', () => {
  test('check spawn options, in any of their forms', () => {
    const tool = intercept('tool').otherwise({});
    const { signal } = new AbortController();
    spawn('tool', ['x'], { shell: true, signal, timeout: 500, stdio: [0, 'pipe'] });
    expect(tool).toHaveBeenRunWith('x', { shell: true, signal, timeout: 500, stdio: ['inherit', 'pipe', 'pipe'] });
    expect(() => expect(tool).not.toHaveBeenRunWith(['x'], { shell: true })).toThrow('not to have been run');
    expect(() => expect(tool).toHaveBeenRunWith(['x'], { detached: true })).toThrow('"detached": false');
    spawnSync('tool', { stdio: ['pipe', process.stdout, 'ignore'], encoding: 'utf8', cwd: 'test', env: { A: 'b' } });
    expect(tool).toHaveBeenLastRunWith([], { stdio: ['pipe', 'inherit', 'ignore'], encoding: 'utf8', cwd: 'test' });
    expect(tool).toHaveBeenLastRunWith([], { env: expect.objectContaining({ A: 'b' }), line: undefined });
    expect(tool).not.toHaveBeenLastRunWith([], { stdio: 'pipe' });
  });

  test('refuse to say that a call was not made where they are blind to it', async () => {
    const [all, tool] = [intercept('*').otherwise({}), intercept('tool').otherwise({})];
    execSync('git add . && git push origin; rm -rf build/*');
    for (const pattern of [['git', 'push', anyArgs], ['rm', anyArgs], 'git add .'])
      expect(() => expect(all).not.toHaveBeenRunWith(pattern)).toThrow('is inside a shell line');
    expect(all).not.toHaveBeenRunWith(['git', 'pull', anyArgs]);
    await execa('tool', ['push'], { timeout: 50_000 });
    expect(() => expect(tool).not.toHaveBeenRunWith('push', { timeout: 50_000 })).toThrow('keep the option "timeout"');
    expect(() => expect(tool).not.toHaveBeenRunWith('tool push')).toThrow('Leave out the name of the command');
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    tool.on('tool status', {});
    expect(String(stderr.mock.calls)).toContain('this one is for `tool tool status`');
    stderr.mockRestore();
  });

  test.for([
    [{ shel: true }, 'did you mean "shell"'],
    [{ timeout: 5000 }, 'keep the option "timeout" to themselves'],
    [{ encoding: 'utf8' }, 'keep the option "encoding" to themselves'],
    [expect.objectContaining({ shell: true }), 'a plain object'],
  ])('refuse what they cannot check, negated too: %#', ([details, message]) => {
    const tool = intercept('tool').otherwise({});
    execFile('tool', { timeout: 5000, encoding: 'utf8' });
    expect(() => expect(tool).toHaveBeenRunWith([], details)).toThrow(message);
    expect(() => expect(tool).not.toHaveBeenLastRunWith([], details)).toThrow(message);
  });
});

describe('under a faked platform', () => {
  const fake = "Object.defineProperty(process, 'platform', { value: 'win32' });";

  test('a first line leaves the later ones working', async () => {
    const { stdout } = await runScript(`
      replay.intercept('tool').otherwise({ stdout: 'a' });
      const { platform } = process;
      ${fake}
      process.stdout.write(cp.execSync('tool x'));
      Object.defineProperty(process, 'platform', { value: platform });
      require('os').tmpdir = () => '/made/up';
      process.stdout.write(cp.execSync('tool | tr a b'));`);
    expect(stdout).toBe('ab');
  });

  test.for(['tool', 'Tool.exe', 'C:\\Program Files\\x\\Tool.exe'])('%s matches a path of Windows', async (command) => {
    const { stdout } = await runScript(`
      replay.intercept(${JSON.stringify(command)}).on('a', { stdout: 'a' });
      ${fake}
      const file = 'C:\\\\Program Files\\\\x\\\\tool.exe';
      process.stdout.write(cp.execFileSync(file, ['a']) + cp.execSync('"' + file + '" a'));`);
    expect(stdout).toBe('aa');
  });
});

test('a directory may be one file, with lines for its output', () => {
  const file = join(scratch(), 'tool.json');
  const commands = {
    a: { exit_status: 1, stdout: ['hello', ''], stderr: ['x'], sequence: [{ exit_status: 0, stdout: [] }] },
  };
  writeFileSync(file, JSON.stringify({ meta: { response_dir: 'responses' }, commands }));
  intercept('tool', file, { mode: 'record-missing' });
  expect(run('out:b').stdout).toBe('b');
  restoreAll();
  intercept('tool', file);
  expect([run('a'), run('a'), run('out:b')]).toMatchObject([
    { status: 1, stdout: 'hello\n', stderr: 'x' },
    { status: 0, stdout: '' },
    { stdout: 'b' },
  ]);
});
