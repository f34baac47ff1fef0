import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { md5, recordTool, thrownBy } from '../../support/processes.js';
import { directory, filesIn, scratch } from '../../support/scratch.js';

const output = Buffer.from('\xef\xbb\xbfcaf\xe9\r\n', 'latin1');
const clean = `{
  "meta": { "response_dir": "./responses" },
  "commands": {
    "café": { "exit_status": 1, "stdout": "output", "stderr": "error_output", "name": "my café" }
  }
}`;
const saved = (index) =>
  scratch({
    'response-directory.json': index,
    'responses/my café/output': output,
    'responses/my café/error_output': '',
  });
const edited = (from, to) => {
  expect(clean).toContain(from);
  return clean.replace(from, to);
};

test.for(
  Object.entries({
    clean,
    'a byte-order mark': `\ufeff${clean}`,
    'UTF-16 from PowerShell': Buffer.from(`\ufeff${clean.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'UTF-16, big-endian': Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
    'UTF-16 without a mark': Buffer.from(clean, 'utf16le'),
    'comments and trailing commas': `// top\n${edited('"my café" }', '"my café", /* why */ },')}`,
    'a backslash': edited('./responses', '.\\\\responses'),
    'a backslash that JSON reads as a carriage return': edited('./responses', '.\\responses'),
    'a status in quotes': edited('1,', '"1",'),
    'no stderr': edited('"stderr": "error_output",', ''),
    'a null stderr': edited('"error_output"', 'null'),
    'a key of its own': edited('"name"', '"note": "why", "name"'),
  }),
)('reads the same with %s', ([, index]) => {
  intercept('tool', saved(index));
  expect(spawnSync('tool', ['café'])).toMatchObject({ status: 1, stdout: output, stderr: Buffer.alloc(0) });
});

test('an upper-case hash', () => {
  intercept('tool', directory({}, { withInput: { [md5('abc').toUpperCase()]: { '': { out: 'found' } } } }));
  expect(execFileSync('tool', { input: 'abc' }).toString()).toBe('found');
});

test.for([
  ['cut off', clean.slice(0, -30), /line 4, .*cut off/],
  ['empty', '', /is empty/],
  ['a legacy code page', Buffer.from(clean, 'latin1'), /line 4: not valid UTF-8; .*legacy code page/],
  ['a duplicate key', edited('"commands": {', '"commands": {\n"café": {},'), /line 5: duplicate key "café"/],
  ['a missing comma', edited('1,', '1'), /line 4, .*comma expected/],
  ['a merge conflict', edited('  "commands"', '<<<<<<< ours\n"commands"'), /line 3, .*merge conflict/],
  ['a lone backslash', edited('./responses', '.\\output'), /line 2, .*backslash must be doubled/],
  [
    'a misspelt field',
    edited('"stdout"', '"stdotu"'),
    /commands\["café"\]: unknown field "stdotu"; did you mean "stdout"/,
  ],
  ["another tool's field", edited('"exit_status"', '"exitCode"'), /did you mean "exit_status"/],
  [
    "another tool's field beside ours",
    edited('"name"', '"exit_code": 7, "name"'),
    /"exit_code" has no effect; change "exit_status"/,
  ],
  ['our field in another style', edited('"name"', '"exitStatus": 7, "name"'), /"exitStatus" has no effect/],
  ['a misspelt table', edited('"commands"', '"comands"'), /did you mean "commands"/],
  ['a wrong type', edited('"output"', '[1]'), /commands\["café"\]: "stdout\[0\]" must be a string, got 1/],
  ['a status that is no number', edited('1,', '"one",'), /"exit_status" must be a whole number, got "one"/],
  ['a status that is no signal', edited('1,', '-200,'), /"exit_status" must be an exit code, or minus/],
  ['a list at the top', '[]', /expected an object, got a list/],
  ['args that contradict the key', edited('"name"', '"args": ["tea"], "name"'), /"args" join to "tea"/],
  [
    'a newer format',
    edited('"response_dir"', '"format_version": 6, "renamed"'),
    /format version 6.*Upgrade cli-replay/,
  ],
  ['a name that climbs', edited('my café', '../..'), /"name" is "..\/..", which leads outside/],
  ['an absolute stdout', edited('"output"', '"/etc/hostname"'), /"stdout" .* leads outside/],
  ['a timeline that climbs', edited('"name"', '"timeline": "..\\\\x", "name"'), /"timeline" .* leads outside/],
  [
    'content that climbs',
    edited('"name"', '"files": [{"path": "a", "content": "../../x"}], "name"'),
    /"content" .* leads outside/,
  ],
])('explains %s', ([, index, cause]) => {
  const folder = saved(index);
  const error = thrownBy(() => intercept('tool', folder));
  expect(error.code).toBe('ERR_CLI_REPLAY_DIRECTORY');
  expect(error.message).toContain(join(folder, 'response-directory.json'));
  expect(error.message).toMatch(cause);
});

describe('in place of an output file', () => {
  test.for([
    ['a folder', (path) => mkdirSync(path), /is a folder, where a file should be/],
    ['a FIFO', (path) => execFileSync('mkfifo', [path]), /is a special file/],
    [
      'a symlink that leads out',
      (path) => symlinkSync(join(scratch({ secret: 'x' }), 'secret'), path),
      /symlink that leads outside/,
    ],
  ])('%s fails the call', ([, create, cause]) => {
    const folder = saved(clean);
    const path = join(folder, 'responses/my café/output');
    rmSync(path);
    create(path);
    intercept('tool', folder);
    const { message } = spawnSync('tool', ['café']).error;
    expect(message).toContain(path);
    expect(message).toMatch(cause);
  });
});

test("an entry's folder that is a symlink is neither read nor cleaned through", async () => {
  const outside = scratch({ output: 'theirs', error_output: '' });
  const folder = directory({ 'out:a': { name: 'linked' } });
  rmSync(join(folder, 'responses/linked'), { recursive: true });
  symlinkSync(outside, join(folder, 'responses/linked'));
  intercept('tool', folder);
  expect(spawnSync('tool', ['out:a']).error.message).toContain('leads outside');
  await recordTool(folder, () => spawnSync('tool', ['out:a']));
  expect([filesIn(outside), readFileSync(join(outside, 'output'), 'utf8')]).toEqual([
    ['error_output', 'output'],
    'theirs',
  ]);
});

test('__proto__ and constructor are ordinary arguments', () => {
  const index = '{"meta": {"response_dir": "r"}, "commands": {"__proto__": {"exit_status": 7},}}';
  intercept('tool', scratch({ 'response-directory.json': index }));
  expect(spawnSync('tool', ['__proto__']).status).toBe(7);
  expect(spawnSync('tool', ['constructor']).error.code).toBe('ERR_CLI_REPLAY_MISS');
});

test('limits on size and nesting', () => {
  const huge = saved('');
  truncateSync(join(huge, 'response-directory.json'), 64 * 2 ** 20 + 1);
  const deep = '['.repeat(100_000);
  for (const folder of [huge, saved(deep), saved(deep + ']'.repeat(100_000))]) {
    expect(thrownBy(() => intercept('tool', folder))).toMatchObject({
      code: 'ERR_CLI_REPLAY_LIMIT',
      message: expect.stringMatching(/limit of 64/),
    });
  }
});

describe('response_dir', () => {
  const index = (response_dir) => ({
    meta: { response_dir },
    commands: { '': { exit_status: 0, name: 'a', stdout: 'output' } },
  });

  test('is found from a folder above, from the working directory, and from the home folder', () => {
    const [project, elsewhere] = [
      scratch({ 'tests/tool/index.json': index('tests/out'), 'tests/out/a/output': 'above' }),
      scratch({ 'out/a/output': 'there' }),
    ];
    const start = process.cwd();
    onTestFinished(() => {
      process.chdir(start);
      vi.unstubAllEnvs();
    });
    process.chdir(elsewhere);
    vi.stubEnv('HOME', elsewhere);
    const sources = [
      join(project, 'tests/tool/index.json'),
      ...['out', '~/out'].map((path) => scratch({ 'response-directory.json': index(path) })),
    ];
    expect(sources.map((source) => intercept('tool', source) && execFileSync('tool').toString())).toEqual([
      'above',
      'there',
      'there',
    ]);
  });

  test("is never somebody else's folder of the same name further up", async () => {
    const project = scratch({ 'responses/theirs': '', 'input/theirs': '' });
    await recordTool(join(project, 'tool'), () => execFileSync('tool', ['cat'], { input: 'a' }));
    expect(filesIn(project).filter((name) => !name.startsWith('tool/'))).toEqual(['input/theirs', 'responses/theirs']);
  });
});
