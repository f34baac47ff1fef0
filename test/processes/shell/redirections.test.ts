import { spawn, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { anyArgs, intercept } from 'cli-replay';
import { describe, expect, test } from 'vitest';
import { recordTool, watch, withTool } from '../../support/processes.js';
import { directory, filesIn, scratch } from '../../support/scratch.js';
import { project } from '../../support/suite-harness.js';

const sh = (line, cwd) => spawnSync(line, { shell: true, cwd, encoding: 'utf8' });
const contents = (cwd) => Object.fromEntries(filesIn(cwd).map((name) => [name, readFileSync(join(cwd, name), 'utf8')]));

describe.for([
  ['no answers', () => intercept('tool')],
  ['a directory', () => intercept('tool', directory({}, { withInput: { ['0'.repeat(32)]: { dump: {} } } }))],
  ["'*'", () => intercept('*')],
])('a miss of an interceptor with %s leaves the files alone', ([, open]) => {
  test.for([
    'tool dump > old',
    'tool dump > new 2>> log',
    'tool dump < old > old 2>&1',
    'true && tool dump > old 2> new',
  ])('%s', async (line) => {
    const cwd = scratch({ old: 'work' });
    const tool = open();
    sh(line, cwd);
    await watch(spawn(line, { shell: true, cwd, stdio: ['ignore', 'pipe', 'pipe'] }));
    expect(tool.calls.map(({ matched }) => matched)).toEqual([false, false]);
    expect(contents(cwd)).toEqual({ old: 'work' });
  });
});

test('in a list, the message of a miss goes where the line prints, and not into a file', () => {
  intercept('tool');
  expect(sh('true && tool dump 2> log', scratch()).stderr).toContain('no answer for: tool dump');
});

test.for([
  ['on', (tool) => tool.on(anyArgs, {})],
  ['otherwise', (tool) => tool.otherwise({ spawnError: 'ENOENT' })],
  ['onMiss', () => intercept('tool', { onMiss: {} })],
  ['passthrough', () => intercept('tool', { onMiss: 'passthrough' })],
  ['a directory', () => intercept('tool', directory({ dump: {} }))],
])('an answer without output still empties the file: %s', ([, answer]) => {
  const cwd = scratch({ old: 'work' });
  answer(intercept('tool'));
  sh('tool dump > old', cwd);
  expect(contents(cwd)).toEqual({ old: '' });
});

test('a command whose input is also its output finds it empty, as for real', async () => {
  const [folder, line] = [scratch(), 'tool size < a > a'];
  const run = () => {
    const cwd = scratch({ a: 'work' });
    sh(line, cwd);
    return contents(cwd);
  };
  expect(run()).toEqual({ a: '0\n' });
  expect(await recordTool(folder, run)).toEqual({ a: '0\n' });
  expect(await withTool(folder, {}, run)).toEqual({ a: '0\n' });
});

test('under strict, the files of redirections count as they did while recording', async () => {
  const suite = project();
  const tests = (log) => ({
    writes({ temp }) {
      const cwd = temp();
      for (const [name, text] of Object.entries({ old: String(Math.random()), log, empty: '' }))
        writeFileSync(join(cwd, name), text);
      for (const line of ['out:a > old', 'out:b > new', 'out:c >> log', 'exit:0 > empty', 'out:d > old', 'out:e'])
        sh(`tool ${line}`, cwd);
      expect(contents(cwd)).toEqual({ old: 'd', new: 'b', log: `${log}c`, empty: '' });
    },
  });
  expect((await suite.record(tests('first'))).errors).toEqual({});
  expect((await suite.strict(tests('first'))).errors).toEqual({});
  expect((await suite.strict(tests('other'))).errors.writes).toContain('log');
});
