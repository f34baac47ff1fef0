import { exec, execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { intercept } from 'cli-replay';
import { afterEach, describe, expect, test, vi } from 'vitest';
import {
  cli,
  countRealRuns,
  md5,
  next,
  recordTool,
  runScript,
  thrownBy,
  watch,
  withTool,
} from '../../support/processes.js';
import { directory, filesIn, fingerprint, readIndex, scratch } from '../../support/scratch.js';

const run = (...args) => execFileSync('tool', args, { encoding: 'utf8' });

/** A call whose answer the test can change. */
function changeable() {
  const file = join(scratch(), 'answer');
  const call = () =>
    execFileSync('tool', ['sh:. "$ANSWER"'], {
      env: { ...process.env, ANSWER: file },
      encoding: 'utf8',
      stdio: 'pipe',
    });
  const answer = (script) => {
    writeFileSync(file, script);
    return call();
  };
  return { call, answer };
}

afterEach(() => vi.unstubAllEnvs());

test('a new directory follows the format of the Python package', async () => {
  const folder = join(scratch(), 'new/folder');
  await recordTool(folder, () => {
    spawnSync('tool', ['--binary', 'big-file.bin']);
    spawnSync('tool', ['cat', 'err:e', 'kill:9'], { input: 'abc' });
  });
  const { meta, commands, commands_with_input } = readIndex(folder);
  expect(meta).toEqual({ response_dir: './responses', input_dir: './input', format_version: 4 });
  expect(commands['--binary|big-file.bin']).toMatchObject({
    exit_status: 0,
    stdout: 'output',
    stderr: 'error_output',
    name: 'binary-big-file-bin',
    changes_state: false,
  });
  const { name, exit_status } = commands_with_input[md5('abc')]['cat|err:e|kill:9'];
  const read = (path) => readFileSync(join(folder, path), 'utf8');
  expect([
    exit_status,
    read(`responses/${name}/output`),
    read(`responses/${name}/error_output`),
    read(`input/${md5('abc')}/input.bin`),
  ]).toEqual([-9, 'abc', 'e', 'abc']);
  expect(read('response-directory.json')).toBe(`${JSON.stringify(readIndex(folder), null, 2)}\n`);
  expect(read('.gitattributes')).toBe('* -text\n');
  expect(filesIn(folder)).toHaveLength(7);
});

test('an index among other files keeps its git rule to its own folders', async () => {
  const project = scratch({ 'package.json': '{}' });
  await recordTool(join(project, 'tool.json'), () => run());
  expect(filesIn(project).filter((name) => name.endsWith('.gitattributes'))).toEqual(['responses/.gitattributes']);
});

describe('modes', () => {
  test('the variable decides, the option beats it, and an unknown value is an error', () => {
    const folder = scratch();
    vi.stubEnv('CLI_REPLAY_MODE', 'record');
    intercept('tool', folder);
    run('out:a');
    intercept('tool', folder, { mode: 'replay' });
    expect([run('out:a'), spawnSync('tool', ['out:b']).error.code]).toEqual(['a', 'ERR_CLI_REPLAY_MISS']);
    vi.stubEnv('CLI_REPLAY_MODE', 'recrod');
    expect(() => intercept('tool', folder)).toThrow(/CLI_REPLAY_MODE must be .* got "recrod"/);
  });

  test('record-missing replays what is there, and records the rest as a sequence', async () => {
    const folder = directory(
      { 'out:real': { out: 'stored' } },
      { withInput: { [md5('a')]: { cat: { out: 'stored a' } } } },
    );
    const { call, answer } = changeable();
    const cat = (input) => execFileSync('tool', ['cat'], { input, encoding: 'utf8' });
    const results = await withTool(folder, { mode: 'record-missing' }, () => [
      answer('echo 1'),
      run('out:real'),
      answer('echo 2'),
      cat('a'),
      cat('b'),
    ]);
    expect(results).toEqual(['1\n', 'stored', '2\n', 'stored a', 'b']);
    const realRuns = countRealRuns();
    expect(
      await withTool(folder, { mode: 'record-missing' }, () => [call(), run('out:real'), call(), cat('a'), cat('b')]),
    ).toEqual(results);
    expect(realRuns()).toBe(0);
  });

  test('record-missing takes a session over where the reply is new', async () => {
    const folder = scratch();
    const greet = async (name) => {
      const child = spawn('tool', ['out:Name? ', 'ask']);
      const seen = watch(child);
      await next(child.stdout, 'data');
      child.stdin.write(`${name}\n`);
      return (await seen).stdout;
    };
    for (const mode of ['record-missing', 'replay']) {
      expect(await withTool(folder, { mode }, async () => [await greet('ann')])).toEqual(['Name? got ann\n']);
      expect(await withTool(folder, { mode }, async () => [await greet('bob')])).toEqual(['Name? got bob\n']);
    }
  });

  test('live runs the real tool, logs the calls, and writes nothing', async () => {
    const folder = join(scratch(), 'absent');
    const tool = intercept('tool', folder, { mode: 'live' });
    expect([
      execSync('tool cat', { input: 'a' }).toString(),
      (await promisify(exec)('tool out:b | cat')).stdout,
    ]).toEqual(['a', 'b']);
    tool.restore();
    expect([tool.calls.map(({ input }) => input?.toString()), existsSync(folder)]).toEqual([['a', undefined], false]);
  });
});

test('output that goes nowhere is still captured', async () => {
  const folder = scratch();
  await recordTool(folder, async () => {
    await next(spawn('tool', ['out:a', 'err:b'], { stdio: 'ignore' }), 'close');
    execSync('tool out:c err:d >/dev/null 2>&1');
  });
  intercept('tool', folder);
  expect(
    [
      ['out:a', 'err:b'],
      ['out:c', 'err:d'],
    ].map((args) => spawnSync('tool', args).output.join('')),
  ).toEqual(['ab', 'cd']);
});

test('a command that leaves a process behind exits at once, and its pipes close later', async () => {
  const folder = scratch();
  const args = ['sh:(sleep 0.6; echo late) &', 'out:early '];
  await recordTool(folder, async () => {
    const child = spawn('tool', args);
    const seen = watch(child);
    await next(child, 'exit');
    expect(child.stdout.bytesRead).toBe(6);
    expect((await seen).stdout).toBe('early late\n');
  });
  expect(await withTool(folder, {}, () => run(...args))).toBe('early late\n');
});

test('a process that never restores still has its recordings', async () => {
  const folder = scratch();
  await runScript(`replay.intercept('tool', ${JSON.stringify(folder)}, { mode: 'record' });
    cp.execSync('tool out:a'); cp.spawn('tool', ['sleep:0.3']); process.exit();`);
  expect([Object.keys(readIndex(folder).commands), cli(['check', folder]).status]).toEqual([['out:a', 'sleep:0.3'], 0]);
});

describe('sequences', () => {
  test('new answers replay in order, the last repeats, and each interceptor starts from the first', async () => {
    const folder = scratch();
    const { call, answer } = changeable();
    await recordTool(folder, () => ['a', 'a', 'b', 'c', 'c'].map((text) => answer(`printf ${text}`)));
    for (const _ of [1, 2])
      expect(await withTool(folder, {}, () => Array.from({ length: 6 }, call).join(''))).toBe('aabccc');
  });

  test('recording again replaces the whole sequence, keeps its folder name, and leaves no orphans', async () => {
    const folder = scratch();
    const { call, answer } = changeable();
    await recordTool(folder, () => ['a', 'b', 'c'].map((text) => answer(`printf ${text}`)));
    await recordTool(folder, () => answer('printf x'));
    expect(await withTool(folder, {}, () => call() + call())).toBe('xx');
    expect(filesIn(join(folder, 'responses'))).toEqual(['sh-answer/error_output', 'sh-answer/output']);
  });
});

describe('quiet diffs', () => {
  test('the same behaviour again, with other jitter, touches no file', async () => {
    const folder = scratch();
    const session = async (pause) => {
      const { answer } = changeable();
      answer(`echo a; sleep ${pause}; echo b >&2; sleep ${pause}; echo c`);
      answer('echo 2026-01-01T00:00:00Z');
      execSync('echo in | tool cat');
      await watch(spawn('tool', ['count:100000']));
    };
    await recordTool(folder, () => session(0.03));
    const before = fingerprint(folder);
    await recordTool(folder, () => session(0.06));
    expect(fingerprint(folder)).toEqual(before);
  });

  test.for([
    ['another pause stays as it was', 'echo a; tool drain; echo b >&2', {}, true],
    ['a pause that is played is recorded', 'echo a; tool drain; echo b >&2', { timing: 1 }, false],
    ['another order is recorded', 'echo b >&2; tool drain; sleep 0.05; echo a', {}, false],
  ])('%s', async ([, script, options, stays]) => {
    const folder = scratch();
    const { answer } = changeable();
    await recordTool(folder, () => answer('echo a; echo b >&2'));
    // No load can make a pause so long.
    const before = readIndex(folder);
    Object.values(before.commands)[0].timeline = [{ write: 'stdout' }, { pause: 3_600_000 }, { write: 'stderr' }];
    writeFileSync(join(folder, 'response-directory.json'), JSON.stringify(before));
    await recordTool(folder, () => answer(script), options);
    const index = expect(JSON.stringify(readIndex(folder)));
    (stays ? index : index.not).toBe(JSON.stringify(before));
  });

  test('the order of keys does not depend on the order of calls', async () => {
    const words = ['b', '10', 'a', '--z', '__proto__', '2', 'constructor'];
    const keysAfter = async (order) => {
      const folder = scratch();
      await recordTool(folder, () => order.map((word) => run(word)));
      return Object.keys(readIndex(folder).commands);
    };
    const keys = await keysAfter(words);
    expect(keys).toHaveLength(words.length);
    expect(await keysAfter(words.toReversed())).toEqual(keys);
  });
});

test('folder names are short, unique and safe, and look-alike arguments all survive', async () => {
  const folder = scratch();
  const calls = [
    ['a|b'],
    ['a', 'b'],
    ['A', 'B'],
    [],
    [''],
    ['', ''],
    ['|'],
    ['con'],
    ['NUL.txt'],
    ['..'],
    ['../../x'],
    ['日本'],
    ['é'],
    ['x'.repeat(500)],
    ['.pending'],
  ];
  const env = (args) => ({ env: { ...process.env, ANSWER: JSON.stringify(args) }, encoding: 'utf8' });
  const script = join(scratch(), 'script');
  writeFileSync(script, '#!/bin/sh\nprintf %s "$ANSWER"', { mode: 0o755 });
  for (const mode of ['record', 'replay']) {
    using _script = intercept(script, folder, { mode });
    for (const args of calls)
      expect(execFileSync(script, args, env(mode === 'record' ? args : []))).toBe(JSON.stringify(args));
  }
  const names = JSON.parse(cli(['list', folder, '--json']).stdout).map(({ name }) => name);
  expect(new Set(names).size).toBe(calls.length);
  for (const name of names) expect(name).toMatch(/^(?!(con|nul|aux|prn)$)[a-z0-9][a-z0-9-]{0,63}$/);
});

test('a rewrite keeps unknown keys and comments', async () => {
  const index = `// at the top
{
  "$schema": "./schema.json",
  "meta": { "response_dir": "./responses", "owner": "us" }, // beside meta
  "commands": {
    /* above the entry */
    "out:new": {
      "exit_status": 9, // beside the status
      "ticket": 12,
      "timeline": [ /* in a field that goes */ ],
    },
    // at the end of the table
  }
}
// at the bottom`;
  const folder = scratch({ 'response-directory.json': index.replaceAll('\n', '\r\n') });
  await recordTool(folder, () => [run('out:new'), run('out:other')]);
  const text = readFileSync(join(folder, 'response-directory.json'), 'utf8');
  for (const kept of [...index.match(/\/\/ .*|\/\*.*?\*\//g), '"$schema"', '"owner": "us"', '"ticket": 12'])
    expect(text).toContain(kept);
  expect(text).toContain(
    '/* above the entry */\r\n    "out:new": {\r\n      "exit_status": 0, // beside the status\r\n',
  );
  expect(await withTool(folder, {}, () => run('out:new') + run('out:other'))).toBe('newother');
});

test('replacing an entry spares files that another entry, another index or a person has there', async () => {
  const other = {
    meta: { response_dir: './responses' },
    commands: { x: { exit_status: 0, name: 'b', stdout: 'output' } },
  };
  const folder = directory(
    {
      'out:1': { name: 'a', out: 'shared' },
      keep: { name: 'a', out: 'shared' },
      'out:2': { name: 'b', out: 'theirs' },
      'out:3': { name: 'c' },
    },
    { files: { 'other.json': other, 'responses/c/notes.txt': 'mine' } },
  );
  await recordTool(folder, () => ['out:1', 'out:2', 'out:3'].map((word) => run(word)));
  const read = (path) => readFileSync(join(folder, 'responses', path), 'utf8');
  expect(['a/output', 'b/output', 'c/notes.txt'].map(read)).toEqual(['shared', 'theirs', 'mine']);
});

test('a damaged index is left alone', () => {
  const folder = scratch({ 'response-directory.json': '{"meta": {' });
  const before = fingerprint(folder);
  expect(thrownBy(() => intercept('tool', folder, { mode: 'record' })).code).toBe('ERR_CLI_REPLAY_DIRECTORY');
  expect(fingerprint(folder)).toEqual(before);
});

test('editing an output file never corrupts the replay', async () => {
  const folder = scratch();
  const line =
    "tool 'out:one\\n' sleep:0.03 'err:two\\n' sleep:0.03 out:thr sleep:0.03 'err:!' sleep:0.03 'out:ee\\n' 2>&1";
  expect(await recordTool(folder, () => execSync(line).toString())).toBe('one\ntwo\nthr!ee\n');
  const edited = (content) => {
    writeFileSync(join(folder, 'responses', Object.values(readIndex(folder).commands)[0].name, 'output'), content);
    return withTool(folder, {}, () => execSync(line).toString());
  };
  expect(await edited('a longer first line\nthree\n')).toBe('a longer first line\ntwo\nthr!ee\n');
  expect(await edited('one\nééé\nmore\n')).toBe('one\ntwo\nééé\n!more\n');
  expect(await edited('x')).toBe('xtwo\n!');
});
