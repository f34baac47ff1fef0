// biome-ignore-all lint/suspicious/noTemplateCurlyInString: shell syntax
import { execFile, spawn, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { intercept } from 'cli-replay';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Placeholders } from '../src/matching/placeholders.js';
import { filterWhole } from '../src/matching/replacer.js';
import { toEnvironment } from '../src/model/invocation.js';
import { parseSimpleLine } from '../src/shell/simple-line.js';
import { md5, recordTool, watch, withTool } from './support/processes.js';
import { directory, readIndex, scratch } from './support/scratch.js';

// FUZZ=20 runs twenty times as many cases, from another seed.
const scale = Number(process.env.FUZZ ?? 1);
const runs = (count) => ({ seed: 2026 * scale, numRuns: count * scale });
const from = (...pieces) => fc.constantFrom(...pieces);
const joined = (piece, maxLength) => fc.array(piece, { maxLength }).map((pieces) => pieces.join(''));
const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));
const cutUp = (buffer, cuts) =>
  [0, ...cuts.map((cut) => cut % (buffer.length + 1)).sort((a, b) => a - b)].map((start, index, all) =>
    buffer.subarray(start, all[index + 1]),
  );
const tricky = joined(from('{', '}', '{{', '}}', '!', 'A', '{{A}}', '{{!}}', 'se', 'cret', 'secret', '|', 'é'), 10);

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

test.for(['/bin/sh', 'bash'])('a line that is handled in-process has the arguments that %s passes', (shell) => {
  const raw = from(...'ab=:/-#~*?[]{},!%^@ \t\'"\\$;&<>()`\n'.split(''), 'é', '..', '\\\n', '\r', '2');
  const expansion = from(
    '$A',
    '${A}',
    '$SPACED',
    '$EMPTY',
    '$UNSET',
    '$STAR',
    '$SLASH',
    '$PWD',
    '$IFS',
    '$1',
    '${A:-x}',
    '~',
    '~/',
    '$HOME',
  );
  const escapes = from(
    '\\n',
    '\\x41',
    '\\x0',
    '\\xff',
    '\\101',
    '\\0',
    '\\400',
    '\\u00e9',
    '\\e',
    '\\E',
    '\\cA',
    "\\'",
    '\\"',
    '\\?',
    '\\q',
    '\\\\',
    '\\x',
    'a',
    '4',
  );
  const piece = fc.oneof(
    { weight: 3, arbitrary: from('a', 'b', ' ', ' ') },
    raw,
    expansion,
    raw.map((text) => `\\${text}`),
    joined(raw, 3).map((text) => `'${text}'`),
    joined(
      fc.oneof(
        raw,
        expansion,
        raw.map((text) => `\\${text}`),
      ),
      3,
    ).map((text) => `"${text}"`),
    joined(escapes, 3).map((text) => `$'${text}'`),
  );
  const cwd = scratch({ a: '', ab: '' });
  const env = {
    PATH: process.env.PATH,
    HOME: '/home/a b',
    A: 'one',
    SPACED: ' x  y ',
    EMPTY: '',
    STAR: 'a*',
    SLASH: 'a\\b',
  };
  const script = join(scratch(), 'show');
  writeFileSync(script, '#!/bin/sh\nprintf \'%s\\0\' "$B" "$@"', { mode: 0o755 });
  let handled = 0;
  fc.assert(
    fc.property(
      from('', 'set -eu;'),
      fc.option(joined(piece, 2), { freq: 2 }),
      joined(piece, 6),
      (options, assigned, rest) => {
        const line = `${options}${assigned === null ? '' : `B=${assigned} `}${script} ${rest}`;
        const ours = parseSimpleLine({ file: shell, args: ['-c', line], cwd, env: toEnvironment(env) });
        if (ours?.file !== script || ours.redirections.length > 0) return;
        handled++;
        const { stdout, stderr } = spawnSync(shell, ['-c', line], { cwd, env });
        expect([String(stderr), stdout]).toEqual([
          '',
          Buffer.from([ours.assignments.B ?? '', ...ours.args, ''].join('\0')),
        ]);
      },
    ),
    {
      ...runs(1200),
      examples: [
        ['', null, '(a'],
        ['', ':\\\n~/', 'a'],
        ['', null, "$'\\\n'"],
        ['', 'a', 'a (b'],
      ],
    },
  );
  expect(handled).toBeGreaterThan(200);
});

test('masking gives the same bytes for any chunking, hides the value, and can be undone', () => {
  const placeholders = new Placeholders({ A: 'secret', B: 'secretsecret' });
  fc.assert(
    fc.property(tricky, fc.array(fc.nat(), { maxLength: 6 }), (text, cuts) => {
      const through = (filter, buffer) =>
        Buffer.concat([...cutUp(buffer, cuts).map((chunk) => filter.push(chunk)), filter.flush()]);
      const masker = placeholders.masker();
      const masked = through(masker, Buffer.from(text));
      expect(masked).toEqual(filterWhole(placeholders.masker(), Buffer.from(text)));
      expect(String(masked)).not.toContain('secret');
      const names = placeholders.namesUsedBy([masker]);
      expect(String(names ? through(placeholders.unmasker(names, '')(), masked) : masked)).toBe(text);
    }),
    runs(1000),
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
