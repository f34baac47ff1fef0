// Drives a suite as an adapter would, in this process: a real runner takes a second for each run.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, vi } from 'vitest';
import { PLAN_VARIABLES } from '../../src/suite/channel/update-channel.js';
import { runAs } from '../../src/suite/tests/current-test.js';
import { Suite } from '../../src/suite/tests/suite.js';
import { UNITS_FILE } from '../../src/suite/update/update-step.js';
import { scratch } from './scratch.js';

/** `tests` are functions by title. One called `beforeAll` is the set-up of the file. */
export function project(files = {}) {
  const folder = scratch({ 'package.json': {}, 'a.test.js': '', ...files });
  const index = join(folder, '__recordings__/a.test-js.json');
  const run = async ({ beforeAll, ...tests }, { filter, variables: added, commands = ['tool'], ...options } = {}) => {
    const file = join(folder, 'a.test.js');
    const result = { errors: {}, notices: '', values: {} };
    const stderr = vi.spyOn(process.stderr, 'write').mockImplementation((text) => {
      result.notices += text;
      return true;
    });
    const [made, variables] = [[], { ...process.env }];
    Object.assign(process.env, added);
    const temp = (prefix = 'job-') => made[made.push(realpathSync(mkdtempSync(join(tmpdir(), prefix)))) - 1];
    const context = { folder, temp, ...helpers(folder) };
    // Otherwise a checkout in the temporary folder would be an input of each call that has no cwd.
    const cwd = process.cwd();
    process.chdir(folder);
    const suite = new Suite({ location: () => ({ file, groups: [] }) });
    try {
      suite.add(commands, options);
      const all = Object.entries(tests).map(([title, body]) => ({ title, body }));
      for (const test of all) suite.declare(test, file, [test.title]);
      context.shared = await beforeAll?.(context);
      for (const test of filter ? filter.map((title) => all.find((each) => each.title === title)) : all) {
        suite.startTest(test);
        let thrown = null;
        try {
          result.values[test.title] = await runAs(test, () => test.body(context));
        } catch (error) {
          thrown = error;
        }
        const error = suite.endTest(test, thrown ? 'failed' : 'passed') ?? thrown;
        if (error) result.errors[test.title] = error.message;
      }
      const error = suite.finish();
      if (error) result.errors.file = error.message;
    } finally {
      suite.dispose();
      process.chdir(cwd);
      stderr.mockRestore();
      for (const path of made) rmSync(path, { recursive: true, force: true });
      for (const name of Object.keys(process.env)) if (!(name in variables)) delete process.env[name];
      Object.assign(process.env, variables);
    }
    return result;
  };
  /** The first two steps of `update`, the second in another temporary folder. `tests` makes the tests for each run. */
  const update = async (tests, options, rounds = 1) => {
    const plan = {
      folder: scratch({ [UNITS_FILE]: [] }),
      events: scratch(),
      project: folder,
      key: '00'.repeat(16),
      records: 'all',
    };
    for (const step of ['record', ...Array(rounds).fill('learn')]) {
      const variables = {
        [PLAN_VARIABLES[0]]: JSON.stringify({ ...plan, step, isWithoutTools: step !== 'record' }),
        ...(step === 'learn' && { TMPDIR: scratch() }),
      };
      expect([step, (await run(tests(), { ...options, variables })).errors]).toEqual([step, {}]);
    }
  };
  return {
    update,
    folder,
    index,
    run,
    record: (tests, options) => run(tests, { ...options, mode: 'record' }),
    strict: (tests, options) => run(tests, { strict: true, ...options }),
    read: () => (existsSync(index) ? JSON.parse(readFileSync(index, 'utf8')) : undefined),
  };
}

/** Each runs a script in `tool`. Further words are arguments that the script ignores. */
function helpers(folder) {
  const prepare = (script, { words = [], env, ...options }) => [
    'tool',
    [`sh:${script}`, ...words],
    { cwd: folder, encoding: 'utf8', ...options, env: env && { ...process.env, ...env } },
  ];
  return {
    sh: (script, options = {}) => execFileSync(...prepare(script, options)),
    shAsync: async (script, options = {}) => (await promisify(execFile)(...prepare(script, options))).stdout,
  };
}
