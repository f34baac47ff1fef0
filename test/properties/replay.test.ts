import { execFile, spawn, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { intercept } from 'cli-replay';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { md5, recordTool, watch, withTool } from '../support/processes.js';
import { directory, readIndex, scratch } from '../support/scratch.js';
import { bytes, cutUp, from, joined, runs, tricky } from './arbitraries.js';

test('any arguments and bytes survive record, then replay', async () => {
  const argument = fc.oneof(
    fc.string({ unit: 'binary' }).filter((text) => !text.includes('\0')),
    tricky,
    from('__proto__', 'constructor', ''),
  );
  const content = fc.oneof(
    bytes,
    tricky.map((text) => Buffer.from(text)),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(argument, { maxLength: 4 }),
      content,
      content,
      fc.nat(255),
      async (args, input, errorOutput, status) => {
        const cwd = scratch({ errorOutput });
        const call = async () => {
          const child = spawn('tool', ['cat', `sh:cat errorOutput >&2; printf %s "$*"; exit ${status}`, ...args], {
            cwd,
          });
          child.stdin.end(input);
          return watch(child, 'hex');
        };
        const [folder, options] = [scratch(), { placeholders: { A: 'secret' } }];
        const real = await call();
        expect(await recordTool(folder, call, options)).toEqual(real);
        expect(await withTool(folder, options, call)).toEqual(real);
      },
    ),
    runs(40),
  );
});

test('any chunking of input chooses the same answer', async () => {
  const session = (first, second) => ({
    out: `?${first}?${second}`,
    timeline: [
      { write: 'stdout', bytes: 1 },
      { read: first },
      { write: 'stdout', bytes: first.length + 1 },
      { read: second },
      { write: 'stdout' },
    ],
  });
  const replies = [
    ['ann\n', 'yes\n'],
    ['ann\n', 'y\n'],
    ['anna\n', 'no\n'],
  ];
  const sessions = replies.map((pair) => [md5(pair.join('')), { '': session(...pair) }]);
  intercept(
    'tool',
    directory({}, { withInput: { ...Object.fromEntries(sessions), [md5('whole')]: { '': { out: '?keyed' } } } }),
  );
  await fc.assert(
    fc.asyncProperty(
      from(...replies, ['whole']),
      fc.array(fc.nat(), { maxLength: 5 }),
      fc.boolean(),
      async (input, cuts, waits) => {
        const child = spawn('tool');
        const seen = watch(child);
        child.stdin.on('error', () => {});
        for (const chunk of cutUp(Buffer.from(input.join('')), cuts)) {
          child.stdin.write(chunk);
          if (waits) await new Promise(setImmediate);
        }
        if (input.length === 1) child.stdin.end();
        expect(await seen).toMatchObject({ code: 0, stdout: input.length === 1 ? '?keyed' : `?${input.join('?')}` });
      },
    ),
    runs(200),
  );
});

test('any timeline plays every byte of the output once, in order', async () => {
  const count = fc.option(fc.nat(8), { nil: undefined });
  const step = fc.record({ write: from('stdout', 'stderr'), lines: count, bytes: count });
  const text = joined(from('a', 'bc', '\n', 'é'), 20);
  await fc.assert(
    fc.asyncProperty(text, text, fc.array(step, { maxLength: 6 }), async (out, err, timeline) => {
      const played = await withTool(directory({ '': { out, err, timeline } }), {}, () => promisify(execFile)('tool'));
      expect(played).toEqual({ stdout: out, stderr: err });
    }),
    runs(150),
  );
});

test('any damage to an index gives a replay or an error of our own', () => {
  const entry = {
    out: 'output',
    args: ['a'],
    env: { UNSET: null },
    timeline: [{ write: 'stdout', lines: 1 }, { pause: 5 }, { eof: true }],
    files: [{ path: 'made', content: 'output', executable: true }],
    placeholders: [],
    recorded_at: '2026-01-01T00:00:00Z',
    sequence: [{}],
    variants: [{ env: { UNSET: 'set' } }],
  };
  const folder = directory(
    { a: entry },
    { withInput: { [md5('in')]: { b: { timeline: [{ read: 'in' }] } } }, meta: { format_version: 1 } },
  );
  const [document, cwd] = [readIndex(folder), scratch()];
  const whole = Buffer.from(JSON.stringify(document, null, 1));
  const paths = (value, path = []) => [
    path,
    ...(typeof value === 'object' && value
      ? Object.keys(value).flatMap((key) => paths(value[key], [...path, key]))
      : []),
  ];
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    from(undefined, '', '.', '\0', 'x'.repeat(5000), -1, 2 ** 53, 1e9, [[]], [null], { a: {} }),
  );
  const changedValue = fc.tuple(from(...paths(document).slice(1)), value).map(([path, replacement]) => {
    const copy = structuredClone(document);
    path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)] = replacement;
    return JSON.stringify(copy);
  });
  const changedBytes = fc
    .tuple(fc.nat(whole.length), from(0, 1, 5, whole.length), fc.uint8Array({ maxLength: 3 }))
    .map(([at, removed, added]) => Buffer.concat([whole.subarray(0, at), added, whole.subarray(at + removed)]));
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.oneof(changedValue, changedBytes), (damaged) => {
      writeFileSync(join(folder, 'response-directory.json'), damaged);
      try {
        using _tool = intercept('tool', folder, { shiftTimes: true });
        const [first, second] = [
          spawnSync('tool', ['a'], { cwd, encoding: 'utf8' }),
          spawnSync('tool', ['b'], { cwd, input: 'in' }),
        ];
        if (first.error || second.error) throw first.error ?? second.error;
        expect(['output', '']).toContain(first.stdout);
        outcomes.add('played');
      } catch (error) {
        expect(error.code, error.stack).toMatch(/^ERR_CLI_REPLAY_/);
        outcomes.add('refused');
      }
    }),
    runs(1000),
  );
  expect(outcomes.size).toBe(2);
});
