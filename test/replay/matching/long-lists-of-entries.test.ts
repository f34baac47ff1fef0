import { execFileSync, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Placeholders } from '../../../src/replay/values/placeholders.js';
import { parseTemplate } from '../../../src/replay/values/template.js';
import { NO_BINDINGS, Unifier, unify } from '../../../src/replay/values/unify.js';
import { newValues } from '../../../src/replay/values/values.js';
import { withTool } from '../../support/processes.js';
import { directory, scratch } from '../../support/scratch.js';

const run = (args, options) => execFileSync('tool', args, { encoding: 'utf8', ...options });
const upTo = (count) => Array.from({ length: count }, (_, position) => position + 1);
const values = () => newValues(new Placeholders({ ID: /id-\d+/ }), undefined);
const placeholders = { ID: /id-\d+/, TIME: /\d\d:\d\d:\d\d/ };

/** `entry(n)` gives the arguments and the fields of the call whose label has the number n, and whose output is n. */
function numbered(count, entry) {
  const commands = {};
  // In the order of text, as an index may have them, where 10 comes before 2.
  for (const n of upTo(count).sort()) {
    const [key, fields] = entry(n);
    const answer = { out: `${n}`, calls: 1, placeholders: ['$TMP', `$ID#${n}`, `ID#${n}`, `TIME#${n}`], ...fields };
    if (commands[key]) commands[key].variants.push(answer);
    else commands[key] = { ...answer, variants: [] };
  }
  return directory(commands);
}

test.for([
  ['folder', (n) => ['a', { cwd: `{{$TMP}}/job-{{$ID#${n}}}` }], (folder) => run(['a'], { cwd: folder })],
  ['argument', (n) => [`{{$TMP}}/job-{{$ID#${n}}}/x`], (folder) => run([join(folder, 'x')])],
  ['variable', (n) => ['a', { env: { D: `{{$TMP}}/job-{{$ID#${n}}}` } }], (D) => run(['a'], { env: { D } })],
])('with a new %s in each call, each gets its own answer, and tries only a few entries', async ([, entry, call]) => {
  const [folder, temporary] = [numbered(120, entry), scratch()];
  vi.stubEnv('TMPDIR', temporary);
  const tries = vi.spyOn(Unifier.prototype, 'match');
  const folders = upTo(120).map(() => mkdtempSync(join(temporary, 'job-')));
  const answers = await withTool(folder, {}, () => [...folders, ...folders.toReversed()].map(call).map(Number));
  const count = tries.mock.calls.length;
  tries.mockRestore();
  vi.unstubAllEnvs();
  expect(answers).toEqual([...upTo(120), ...upTo(120).reverse()]);
  expect(count / answers.length).toBeLessThan(5);
});

test('calls that come in another order than recorded still find their entries in a long list', async () => {
  const folder = numbered(20, (n) => [`{{ID#${n}}}`, { env: { N: `${n}` } }]);
  const call = (N) => Number(run([`id-${N}00`], { env: { N } }));
  await withTool(folder, { placeholders }, () => {
    expect(upTo(20).reverse().map(call)).toEqual(upTo(20).reverse());
    expect(spawnSync('tool', ['id-7'], { env: { N: 1 } }).error.code).toBe('ERR_CLI_REPLAY_MISS');
  });
});

test('times that were different may be equal today, in a long list too', async () => {
  const folder = numbered(20, (n) => [`--at={{TIME#${n}}}`]);
  const times = upTo(20).map((n) => `10:00:${10 + Math.floor(n / 3)}`);
  expect(await withTool(folder, { placeholders }, () => times.map((time) => Number(run([`--at=${time}`]))))).toEqual(
    upTo(20),
  );
});

test('one text may hold more labels than the call stack has room for', () => {
  const template = parseTemplate(
    upTo(20_000)
      .map((n) => `{{$RANDOM#${n}}}\n`)
      .join(''),
  );
  const text = upTo(20_000)
    .map((n) => `${700_000 + n}\n`)
    .join('');
  expect(unify(template, text, values(), NO_BINDINGS).values.get('$RANDOM#20000')).toBe('720000');
});

test('a dead end leaves no value behind, and one value has one label', () => {
  const unifier = new Unifier(values(), NO_BINDINGS);
  expect(unifier.match(parseTemplate('{{ID#1}} {{ID#2}}'), 'id-1 id-1')).toBe('no');
  expect(unifier.match(parseTemplate('{{ID#2}} {{$RANDOM#1}}7'), 'id-1 1234567')).toBe(12);
  expect(Object.fromEntries(unifier.values)).toEqual({ 'ID#2': 'id-1', '$RANDOM#1': '123456' });
});

test('bindings say when only its look speaks for a name', () => {
  const byLook = (template, text) => unify(parseTemplate(template), text, values(), NO_BINDINGS).byLook;
  const folder = scratch();
  expect([
    byLook('{{$TMP}}/cli-replay-test-{{$ID#1}}', folder),
    byLook('{{ID#1}}', 'id-1'),
    byLook('{{$TMP}}/cli-replay-test-{{$ID#1}}/{{$ID#2}}.js', join(folder, 'k3J9zQ.js')),
    byLook('{{$UUID#1}}', randomUUID()),
  ]).toEqual([false, false, true, true]);
});
