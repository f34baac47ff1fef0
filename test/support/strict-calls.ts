// Today's calls and recorded ones, made by hand, for testing the checks of strict replay without running a tool.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { TreeLook } from '../../src/record/files/tree-look.js';
import { shortDigest } from '../../src/replay/values/digest.js';
import { Placeholders } from '../../src/replay/values/placeholders.js';
import { newValues } from '../../src/replay/values/values.js';
import { MachineVariables } from '../../src/suite/strict/variables.js';
import { scratch, takeFoldersForOld, writeFiles } from './scratch.js';

/** The fingerprint of a file, or with `name` that of a variable. */
export const hashed = (text, name = '') => ({ digest: shortDigest(name, text) });

const toMap = (object) => new Map(Object.entries(object));

/** Unless told otherwise, it waited for the call before it. */
export function storedCall({ inputs = {}, variables = {}, cwd = '{{$TMP}}/work', outputs = [], ...checks } = {}) {
  const defaults = { format: 4, follows: [1], overlaps: false, again: false, varies: [] };
  return {
    command: 'tool',
    identity: { key: '', args: [], cwd },
    answer: { files: outputs.map((path) => ({ path })) },
    checks: { ...defaults, ...checks, inputs: toMap(inputs), variables: toMap(variables) },
    raw: {},
  };
}

/** One test's surroundings. Its calls run in `cwd`, which is a temporary folder or else the project. */
export function surroundings({ inProject = false, machineHas = {} } = {}) {
  takeFoldersForOld();
  const project = scratch({ 'package.json': {} });
  const cwd = inProject ? project : scratch();
  const values = newValues(new Placeholders({}, { keep: [] }), join(project, 'index.json'));
  for (const [name, value] of Object.entries(machineHas)) vi.stubEnv(name, value);
  const machine = new MachineVariables();
  vi.unstubAllEnvs();
  const look = (path) => new TreeLook().at(path);
  const observed = { calls: [], machine, files: { look } };

  /** In `files` and `variables`, null is one that the code has removed. */
  function call({ files = {}, named = [], isDoubtful = false, variables = {}, inherited = {}, ...rest } = {}) {
    const changes = Object.entries(files).map(([name, content]) => {
      const path = join(cwd, name);
      if (content === null) rmSync(path, { force: true });
      else writeFiles(cwd, { [name]: content });
      return { path, version: look(path), isDoubtful };
    });
    const env = Object.entries({ ...inherited, ...variables }).flatMap(([name, value]) =>
      value === null ? [] : `${name}=${value}`,
    );
    const invocation = { args: [], cwd, env };
    const today = {
      command: { name: 'tool', settings: {} },
      call: invocation,
      values: { ...values, call: invocation },
      learnedBefore: 0,
      startedAt: observed.calls.length + 1,
      follows: [],
      reach: { cwd, roots: [cwd], named: new Set(named.map((name) => join(cwd, name))) },
      changes,
      variables: toMap(variables),
      ...rest,
    };
    observed.calls.push(today);
    return today;
  }
  return { cwd, values, observed, call };
}

/** It relaxes nothing, but for the steps that are given. */
export function spyRelaxer({ renew = (name) => name, rename = () => undefined, rehash = () => {} } = {}) {
  return { renew: vi.fn(renew), rename: vi.fn(rename), rehash: vi.fn(rehash), giveUp: vi.fn(), commit: vi.fn() };
}
