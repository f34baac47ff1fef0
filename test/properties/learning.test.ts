import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch, writeFiles } from '../support/scratch.js';
import { project } from '../support/suite-harness.js';
import { from, runs } from './arbitraries.js';

/** Each makes a value of the bytes that it is given. */
const DRAWS = {
  number: (bytes) => String(1e8 + (bytes.readUInt32BE() % 9e8)),
  hex: (bytes) => bytes.toString('hex', 0, 12),
  letters: (bytes) => [...bytes.subarray(0, 12)].map((byte) => String.fromCharCode(97 + (byte % 26))).join(''),
  uuid: (bytes) => bytes.toString('hex', 0, 16).replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-a$4-'),
};
const PLACES = ['argument', 'stdin', 'variable', 'name', 'content'];
const CONSTANTS = ['alpha', 'beta', 'v2', '2048', 'a3f9c27b1d'];

/** Each place of a call holds constants, and perhaps one of the test's two random values between them. */
const text = fc.record({
  lead: from(...CONSTANTS),
  gap: from('-', '_', ' ', '='),
  value: fc.option(from(0, 1), { nil: undefined, freq: 2 }),
  end: from('', '.txt', ' done'),
});
const call = fc.record(Object.fromEntries(PLACES.map((place) => [place, text])));

function program(draw, calls, changed) {
  return {
    it({ temp, sh }) {
      const values = draw();
      for (const [position, places] of calls.entries()) {
        const [argument, input, VALUE, name, content] = PLACES.map((place) => {
          const { lead, gap, value, end } = places[place];
          const isChanged = changed?.position === position && changed.place === place;
          return (isChanged ? 'other' : lead) + gap + (values[value] ?? 'fixed') + end;
        });
        const cwd = temp();
        writeFiles(cwd, { [name]: content });
        const output = sh('printf "%s\\n" "$2" "$(cat)" "$VALUE" * "$(cat ./*)"', {
          cwd,
          input,
          words: [argument],
          env: { VALUE },
        });
        if (!changed) expect(output).toBe(`${[argument, input, VALUE, name, content].join('\n')}\n`);
      }
    },
  };
}

test('update learns the random values, wherever they are, and nothing else', async () => {
  const kinds = fc.array(from(...Object.keys(DRAWS)), { minLength: 2, maxLength: 2 });
  await fc.assert(
    fc.asyncProperty(kinds, fc.array(call, { minLength: 1, maxLength: 3 }), fc.nat(), async (kinds, calls, seed) => {
      let draws = 0;
      const draw = () => kinds.map((kind) => DRAWS[kind](createHash('sha256').update(`${seed} ${draws++}`).digest()));
      const suite = project();
      await suite.update(() => program(draw, calls));
      const replay = async (changed) =>
        (await suite.strict(program(draw, calls, changed), { variables: { TMPDIR: scratch() } })).errors;
      expect(await replay()).toEqual({});
      for (const position of calls.keys())
        for (const place of PLACES)
          expect([place, Object.keys(await replay({ position, place }))]).toEqual([place, ['it']]);
      const stored = JSON.stringify(suite.read().tests.it);
      const planted = new Set(calls.flatMap((places) => Object.values(places).flatMap(({ value }) => value ?? [])));
      // Beside the planted values, each call has a temporary folder.
      expect([new Set(stored.match(/\$[A-Z]+#\d+/g)).size, stored.includes('varies')], stored).toEqual([
        planted.size + calls.length,
        false,
      ]);
    }),
    { ...runs(12), endOnFailure: true },
  );
});

/** Each draws a value whose own punctuation or length changes from run to run. */
const UNRULY = {
  ...DRAWS,
  base64: (bytes) => bytes.toString('base64', 0, 16),
  base64url: (bytes) => bytes.toString('base64url', 0, 24),
  path: (bytes, run) =>
    ['tmp', ...[1, 2, 3].slice(0, 1 + (run % 3)).map((at) => DRAWS.letters(bytes.subarray(at)))].join('/'),
};
/** Each lays fields out as text. */
const LAYOUTS = {
  json: (fields) => JSON.stringify(Object.fromEntries(fields)),
  'indented json': (fields) => JSON.stringify(Object.fromEntries(fields), null, 2),
  query: (fields) => fields.map(([name, value]) => `${name}=${value}`).join('&'),
  lines: (fields) => fields.map(([name, value]) => `${name}: ${value}\n`).join(''),
  flags: (fields) => fields.map(([name, value]) => `--${name} ${value}`).join(' '),
};
const FIELD_NAMES = ['name', 'role', 'stage', 'region', 'owner', 'mode'];

test('a bug in any constant field is caught, whatever varies on both sides of it', async () => {
  const field = fc.oneof(
    fc.record({ constant: from(...CONSTANTS) }),
    fc.record({ kind: from(...Object.keys(UNRULY)) }),
  );
  const scenario = fc.record({
    fields: fc.array(field, { minLength: 3, maxLength: 6 }),
    layout: from(...Object.keys(LAYOUTS)),
    place: from('argument', 'stdin', 'variable', 'content'),
    rows: from('none', 'before', 'after'),
    seed: fc.nat(),
  });
  let planted = 0;
  await fc.assert(
    fc.asyncProperty(scenario, async ({ fields, layout, place, rows, seed }) => {
      let count = 0;
      const tests = (bug) => ({
        it({ temp, sh }) {
          const run = count++;
          const values = fields.map(({ constant, kind }, at) => {
            const bytes = createHash('sha256').update(`${seed} ${run} ${at}`).digest();
            return [FIELD_NAMES[at], at === bug ? 'other' : (constant ?? UNRULY[kind](bytes, run))];
          });
          const log = Array.from({ length: (1 + run * 2) % 5 }, (_, at) => `attempt ${at}\n`).join('');
          const body = LAYOUTS[layout](values);
          const text = { none: body, before: log + body, after: `${body}\n${log}` }[rows];
          const only = (name) => (name === place ? text : 'same');
          const cwd = temp();
          writeFiles(cwd, { file: only('content') });
          sh('cat', { cwd, input: only('stdin'), words: [only('argument')], env: { VALUE: only('variable') } });
        },
      });
      const suite = project();
      await suite.update(tests, {}, 2);
      const replay = async (bug) => (await suite.strict(tests(bug), { variables: { TMPDIR: scratch() } })).errors;
      for (const _ of [1, 2, 3]) expect(await replay(), JSON.stringify(suite.read().tests.it)).toEqual({});
      for (const bug of fields.flatMap(({ constant }, at) => (constant ? at : []))) {
        expect([bug, Object.keys(await replay(bug))], JSON.stringify(suite.read().tests.it)).toEqual([bug, ['it']]);
        planted++;
      }
    }),
    { ...runs(40), endOnFailure: true },
  );
  expect(planted).toBeGreaterThan(40);
});
