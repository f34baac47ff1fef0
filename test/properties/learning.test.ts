import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { project } from '../suite/harness.js';
import { scratch, writeFiles } from '../support/scratch.js';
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
