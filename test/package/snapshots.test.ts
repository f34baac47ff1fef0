// `update` runs a new test against a recording that lacks its calls, and the runner must not keep what that gives.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { filesIn, writeFiles } from '../support/scratch.js';
import { suiteProject } from './suite-runners.js';

const ASKS = "const ask = (script) => { try { return run(script); } catch { return 'SWAL' + 'LOWED'; } };";
const SNAPSHOTS = {
  vitest:
    "it('new', async (t) => { t.expect(ask('echo $WORD')).toMatchSnapshot(); t.expect(ask('echo $WORD')).toMatchInlineSnapshot(); await t.expect(ask('echo $WORD')).toMatchFileSnapshot('raw.txt'); });",
  jest: "it('new', () => { expect(ask('echo $WORD')).toMatchSnapshot(); });\nit('inline', () => { expect(ask('echo $WORD')).toMatchInlineSnapshot(); });",
  ava: "it('new', (t) => t.snapshot(ask('echo $WORD')));",
  'node:test': "it('new', (t) => t.assert.snapshot(ask('echo $WORD')));",
};

describe.for(Object.keys(SNAPSHOTS))('under %s', (runner) => {
  const hasSnapshots = runner !== 'node:test' || Number.parseInt(process.versions.node, 10) >= 24;
  test.runIf(hasSnapshots)('snapshots get only what the real tool showed', () => {
    const old = `${ASKS}\nit('old', () => void run('echo a'));\n`;
    const project = suiteProject(runner, old, "interceptSuite(['tool'], { strict: true })");
    // node:test writes snapshots only where it is told to, and so do the others on CI.
    const writing =
      runner === 'node:test' ? { node: '--test-update-snapshots' } : { flags: process.env.CI ? '-u' : '' };
    const update = (words = '') => project.update({ WORD: 'from-the-tool', words, ...writing });
    const holding = (text) =>
      filesIn(project.folder).filter(
        (name) =>
          !/^(?:node_modules|bin|__recordings__)\//.test(name) &&
          readFileSync(join(project.folder, name), 'utf8').includes(text),
      );
    expect(update().status).toBe(0);
    project.write(old + SNAPSHOTS[runner]);

    const plain = project.replay(writing);
    expect(plain.status).toBe(1);
    if (['jest', 'vitest'].includes(runner)) expect(plain.output).toContain('snapshots of this file are not saved');
    expect(update('--offline').status).toBe(1);
    expect(holding('SWALLOWED')).toEqual([]);

    const { status, output } = update();
    expect(status, output).toBe(0);
    expect(holding('SWALLOWED')).toEqual([]);
    expect(holding('from-the-tool')).toHaveLength({ vitest: 3, jest: 2 }[runner] ?? 1);
  });
});

test("under mocha, the tests wait for another file's root hook, and its teardown comes before the undo", () => {
  const project = suiteProject('mocha', "it('follows', () => void run('echo ' + globalThis.who));");
  project.write("it('pins', () => assert.strictEqual(globalThis.who, 'ada'));", 'b');
  project.write("before(() => { globalThis.who = run('echo $WHO'); });", 'hooks');
  writeFiles(project.folder, {
    '.env': 'mine',
    'global.js': `const fs = require('fs');
      exports.mochaGlobalSetup = () => { fs.renameSync('.env', '.env.bak'); fs.writeFileSync('.env', 'for the tests'); };
      exports.mochaGlobalTeardown = () => { fs.rmSync('.env'); fs.renameSync('.env.bak', '.env'); };`,
  });
  const flags = '-r ./global.js';
  expect(project.update({ WHO: 'ada', flags }).status).toBe(0);
  const { status, output } = project.update({ WHO: 'nobody', words: '--all', flags });
  expect(output).toMatch(/It fails with the real tool\.\n.*> pins/);
  expect([status, project.replay().status]).toEqual([1, 0]);
  project.write("it('is new', () => void run('echo new'));", 'b');
  expect(project.update({ WHO: 'ada', flags }).status).toBe(0);
  expect(readFileSync(join(project.folder, '.env'), 'utf8')).toBe('mine');
});
