import { execSync, spawn, spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { intercept } from 'cli-replay';
import schema from 'cli-replay/schema.json';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bundle, cli, countRealRuns, next, watch } from '../../support/processes.js';
import { md5sumFixture, readIndex, root, scratch } from '../../support/scratch.js';

// Never record this again: it stands for the directories that users have.
const sample = join(root, 'fixtures/format-v1');

test('a directory of format version 1 opens, whole', async () => {
  const cwd = scratch({ old: '' });
  const tool = intercept('tool', sample, { placeholders: { TOKEN: 'today' }, shiftTimes: true });
  const run = (args, options = {}) => spawnSync('tool', args, { cwd, encoding: 'utf8', ...options });
  const said = (args, options = {}) => run(args, options).stdout;

  expect([said([]), said(['args', 'a|b']), said(['args', 'a', 'b'])]).toEqual(['', '[a|b]', '[a][b]']);
  const interleaved = spawnSync("tool 'out:1\\n' sleep:0.1 'err:2\\n' sleep:0.1 'out:3\\n' exit:4 2>&1", {
    shell: true,
  });
  expect([String(interleaved.stdout), interleaved.status, run(['kill:KILL']).signal]).toEqual([
    '1\n2\n3\n',
    4,
    'SIGKILL',
  ]);
  expect([said(['cat'], { input: 'from today' }), said(['out:today {{TOKEN}}'])]).toEqual([
    'from today',
    'today {{TOKEN}}',
  ]);
  expect([said(['env:V']), said(['env:V'])]).toEqual(['first\n', 'second\n']);
  expect([{}, { STAGE: 'test' }].map((env) => said(['env:STAGE'], { env }))).toEqual(['unset\n', 'test\n']);
  expect(said(['sh:for n in $(seq 21); do echo $n; sleep 0.03; done'])).toBe(execSync('seq 21').toString());

  run(['sh:rm old; mkdir bin; echo true >bin/run; chmod +x bin/run; ln -s bin link']);
  expect([
    readdirSync(cwd),
    readlinkSync(join(cwd, 'link')),
    spawnSync('./bin/run', { cwd, shell: true }).status,
  ]).toEqual([['bin', 'link'], 'bin', 0]);

  const child = spawn('tool', ['out:name?', 'ask']);
  const session = watch(child);
  await next(child.stdout, 'data');
  child.stdin.write('Ada\n');
  expect((await session).stdout).toBe('name?got Ada\n');

  vi.useFakeTimers({
    now: Date.parse(readIndex(sample).commands['out:2026-12-21T12:00:00Z'].recorded_at) + 86_400_000,
  });
  onTestFinished(() => vi.useRealTimers());
  expect(said(['out:2026-12-21T12:00:00Z'])).toBe('2026-12-22T12:00:00Z');
  tool.verify({ allUsed: true });
  expect(cli(['check', sample]).status).toBe(0);
});

function runSample(version, ...words) {
  const copy = scratch();
  cpSync(join(root, `fixtures/format-v${version}`), copy, { recursive: true });
  const { status, stdout, stderr } = spawnSync(process.execPath, ['sample.cjs', bundle, ...words], {
    cwd: copy,
    encoding: 'utf8',
  });
  return { copy, status, stdout, stderr };
}

test.for([
  ['directory', 2, 3],
  ['suite', 2, 3],
  ['directory', 3, 2],
  ['suite', 3, 8],
  ['directory', 4, 2],
  ['suite', 4, 6],
  ['suite', 5, 3],
])('the %s layout of format version %i opens, whole', ([layout, version, tests]) => {
  const realRuns = countRealRuns();
  const { copy, ...result } = runSample(version, layout);
  expect({ ...result, runs: realRuns() }).toEqual({
    status: 0,
    stdout: expect.stringContaining(`pass ${tests}`),
    stderr: '',
    runs: 0,
  });
  expect(cli(['check', join(copy, layout === 'suite' ? '__recordings__' : layout)]).status).toBe(0);
});

test.for([
  [3, 'file', 'the file hook has other content'],
  [3, 'variable', 'the variable STAGE has another value'],
  [3, 'order', 'out of order'],
  [4, 'date', 'the file plan has other content'],
  [4, 'row', 'the file plan has other content'],
  [4, 'file', 'the file mode has other content'],
  [4, 'item', 'no answer for: tool cat'],
  [4, 'argument', 'no answer for: tool out: --from b'],
  [4, 'distance', "no answer for: tool 'out:since"],
  [4, 'order', 'out of order'],
  [5, 'tracked', 'the file chart/a.yaml is missing'],
  [5, 'listed', 'the file 7.tf has other content'],
  [5, 'untracked', 'the file chart/draft has other content'],
  [5, 'folder', 'the folder out is missing'],
])('a recording of format version %i still shows another %s', ([version, fault, message]) => {
  expect(runSample(version, 'suite', fault)).toMatchObject({ status: 1, stdout: expect.stringContaining(message) });
});

describe('the JSON Schema', () => {
  const isValid = new Ajv({ allowUnionTypes: true, strictRequired: false }).compile(schema);

  test.for([
    sample,
    ...[2, 3, 4].map((version) => join(root, `fixtures/format-v${version}/directory`)),
    md5sumFixture,
    join(root, 'docs/examples/deploy'),
  ])('accepts sample %#', (folder) => {
    expect([isValid(readIndex(folder)), isValid.errors]).toEqual([true, null]);
  });

  test.for([
    ['"exit_status": 0', '"exit_code": 0'],
    ['"exit_status": 0', '"exit_status": "none"'],
    ['"stdout": "output"', '"stdout": "../output"'],
    ['"write": "stderr"', '"write": "stdin"'],
    ['"type": "link"', '"type": "socket"'],
    ['"format_version": 1', '"format_version": 6'],
  ])('and the reader both refuse %s turned into %s', ([right, wrong]) => {
    const text = readFileSync(join(sample, 'response-directory.json'), 'utf8').replace(right, wrong);
    expect(isValid(JSON.parse(text))).toBe(false);
    expect(() => intercept('tool', scratch({ 'response-directory.json': text }))).toThrow('response-directory.json');
  });
});
