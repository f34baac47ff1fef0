import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../support/scratch.js';
import { project } from '../support/suite-harness.js';
import { runs } from './arbitraries.js';

const [file, text] = [fc.constantFrom('a', 'b', 'c'), fc.constantFrom('one', 'two', '')];
const call = fc.record({ word: fc.constantFrom('add', 'commit', 'push'), env: fc.option(text, { nil: undefined }) });
const step = fc.oneof(
  fc.record({ write: file, text, mode: fc.constantFrom(0o644, 0o755) }),
  fc.record({ remove: file }),
  fc.record({ variable: fc.constantFrom('FIRST', 'SECOND'), value: fc.option(text, { nil: undefined }) }),
  fc.record({ toolWrites: file }),
  fc.record({ calls: fc.array(call, { minLength: 1, maxLength: 1 }) }),
  fc.record({ calls: fc.array(call, { minLength: 1, maxLength: 3 }) }),
);
const change = fc.record({ kind: fc.constantFrom('drop', 'insert', 'replace', 'swap', 'repeat'), at: fc.nat(), step });

function changed(steps, { kind, at, step }) {
  const position = at % steps.length;
  const [own, next = own] = steps.slice(position);
  const put = { drop: [], insert: [step, own], replace: [step], swap: [next, own], repeat: [own, own] }[kind];
  return steps.toSpliced(position, kind === 'swap' ? 2 : 1, ...put);
}

/** The real tool notes all that it can see in a log outside the test's folder. Replay writes no log. */
const OBSERVE = `{ printf '%s ' "$2" "\${FIRST-unset}" "\${SECOND-unset}" "\${OWN-unset}"
  for f in a b c; do if [ -e $f ]; then read -r line <$f; [ -x $f ] && f=$f+x; printf '%s ' "$f=$line"; fi; done; } >"$LOGS/$$"; echo $$`;

function program(steps, seen, reverses = false) {
  return {
    async it({ temp, shAsync }) {
      const cwd = temp();
      const observe = async (script, word, env) => {
        const pid = await shAsync(`${OBSERVE}; ${script}`, { cwd, words: [word], env: { OWN: env } });
        return seen && readFileSync(join(process.env.LOGS, pid.trim()), 'utf8');
      };
      for (const each of steps) {
        if (each.write) writeFileSync(join(cwd, each.write), each.text) ?? chmodSync(join(cwd, each.write), each.mode);
        if (each.remove) rmSync(join(cwd, each.remove), { force: true });
        if (each.variable && each.value === undefined) delete process.env[each.variable];
        else if (each.variable) process.env[each.variable] = each.value;
        const calls = reverses ? each.calls?.toReversed() : each.calls;
        const running = each.toolWrites
          ? [observe(`echo tool >${each.toolWrites}`, 'build')]
          : calls?.map(({ word, env }) => observe('', word, env));
        const results = running && (await Promise.all(running));
        if (results) seen?.push(results.sort());
      }
    },
  };
}

/** Calls that overlapped could have run one by one in any order, so that is nothing else to see. */
function couldBeTheSame(recorded, today) {
  const left = today.map((group) => [...group]);
  const fits = recorded.every((group) => {
    const taken = [];
    while (taken.length < group.length && left.length > 0) taken.push(...left.shift());
    return String(taken.sort()) === String(group);
  });
  return fits && left.length === 0;
}

test('strict replay fails whenever the real run sees something else, and never for the unchanged program', async () => {
  process.env.LOGS = scratch();
  let differing = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.array(step, { minLength: 3, maxLength: 8 }),
      fc.array(change, { minLength: 3, maxLength: 3 }),
      async (steps, changes) => {
        const [suite, recorded] = [project(), []];
        expect((await suite.record(program(steps, recorded))).errors).toEqual({});
        for (const reverses of [false, true])
          expect((await suite.strict(program(steps, undefined, reverses))).errors).toEqual({});
        for (const other of changes.map((each) => changed(steps, each))) {
          const seen = [];
          await suite.run(program(other, seen), { mode: 'live' });
          if (couldBeTheSame(recorded, seen)) continue;
          differing++;
          expect((await suite.strict(program(other))).errors.it).toMatch(/recording needs updating|no answer for/);
        }
      },
    ),
    runs(12),
  );
  delete process.env.LOGS;
  expect(differing).toBeGreaterThan(12);
});
