import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CommandInvocation, intercept, ResponseDirectory } from 'cli-replay';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findProblems } from '../../../src/entry/cli/check.js';
import { bundle, next, recordTool, runScript, scriptArguments, watch, withTool } from '../../support/processes.js';
import { filesIn, readIndex, scratch } from '../../support/scratch.js';

const recorder = (folder) => `const tool = replay.intercept('tool', ${JSON.stringify(folder)}, { mode: 'record' });
  const run = (args, env) => new Promise((resolve) => cp.execFile('tool', args, { env: { ...process.env, ...env } }, resolve));`;
/** One entry whose stdout, stderr and status all tell which version it is. */
const VERSIONED = ['sh:printf $V; printf $V >&2; exit $V'];
const version = () => {
  const { stdout, stderr, status, error } = spawnSync('tool', VERSIONED, { encoding: 'utf8' });
  return error?.message ?? `${stdout}${stderr}${status}`;
};
const expectTidy = (folder) => {
  expect(findProblems(join(folder, 'response-directory.json')).problems).toEqual([]);
  expect(filesIn(folder).filter((name) => /\.(lock|draft|pending)/.test(name))).toEqual([]);
};

function prefilled(count) {
  const folder = scratch();
  const directory = new ResponseDirectory(folder, { create: true });
  for (let index = 0; index < count; index++)
    directory.addCommandInvocation(new CommandInvocation({ args: [`old-${index}`] }));
  directory.save();
  return folder;
}

test.for([0, 300])('eight processes recording at once keep every entry, beside %i old ones', async (old) => {
  const folder = old > 0 ? prefilled(old) : join(scratch(), 'new');
  const results = await Promise.all(
    Array.from({ length: 8 }, (_, writer) =>
      runScript(`${recorder(folder)} (async () => {
        for (let call = 0; call < 12; call++) await Promise.all([run(['out:${writer}-' + call]), run(['out:shared'])]);
        tool.restore();
      })();`),
    ),
  );
  expect(results.map(({ code, stderr }) => code + stderr)).toEqual(Array(8).fill('0'));
  expect(Object.keys(readIndex(folder).commands)).toHaveLength(old + 8 * 12 + 1);
  intercept('tool', folder);
  for (let call = 0; call < 96; call++)
    expect(execFileSync('tool', [`out:${call % 8}-${call >> 3}`]).toString()).toBe(`${call % 8}-${call >> 3}`);
  expectTidy(folder);
});

test('a reader never sees half an entry while it is being replaced', async () => {
  const folder = scratch();
  await recordTool(folder, () => spawnSync('tool', VERSIONED, { env: { ...process.env, V: '1' } }));
  let writing = true;
  const writer = runScript(`(async () => { for (let round = 0; round < 120; round++) {
    ${recorder(folder)} await run(${JSON.stringify(VERSIONED)}, { V: String(1 + (round % 2)) }); tool.restore();
  } })();`).finally(() => (writing = false));
  const seen = new Set();
  while (writing) {
    seen.add(await withTool(folder, {}, version));
    const { output, errorOutput, returncode } = new ResponseDirectory(folder).responseLookup(VERSIONED);
    seen.add(`${output}${errorOutput}${returncode}`);
    await new Promise(setImmediate);
  }
  expect((await writer).stderr).toBe('');
  expect([...seen].sort()).toEqual(['111', '222']);
});

/** Counts the calls that change the disk, and does `action` at the one that FAULT_AT names. */
const withFault = (action) => `
  const fs = require('node:fs');
  let count = 0;
  for (const name of ['writeSync', 'renameSync', 'linkSync', 'unlinkSync', 'mkdirSync', 'rmdirSync']) {
    const original = fs[name];
    fs[name] = (...parameters) => {
      const isOutput = name === 'writeSync' && parameters[0] <= 2;
      if (!isOutput && ++count >= Number(process.env.FAULT_AT)) { ${action} }
      return original(...parameters);
    };
  }`;

const faults = {
  SIGKILL: "process.kill(process.pid, 'SIGKILL');",
  'a full disk':
    "if (/write|mkdir|^link/.test(name)) throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });",
};

test.for(Object.keys(faults))(
  '%s at every step of replacing an entry loses nothing',
  { timeout: 180_000 },
  async (fault) => {
    const start = scratch();
    await recordTool(start, () => [
      spawnSync('tool', VERSIONED, { env: { ...process.env, V: '1' } }),
      spawnSync('tool', ['out:kept']),
    ]);
    const preload = join(scratch({ 'fault.cjs': withFault(faults[fault]) }), 'fault.cjs');
    const seen = new Set();
    for (let step = 1, finished = false; !finished; step++) {
      const folder = scratch();
      cpSync(start, folder, { recursive: true });
      const script = `${recorder(folder)} run(${JSON.stringify(VERSIONED)}, { V: '2' }).then((error) => {
      if (error.code !== 2) throw error;
      tool.restore();
    });`;
      const { code, signal, stderr } = await runScript(script, {
        flags: ['--require', preload],
        env: { ...process.env, FAULT_AT: String(step) },
      });
      finished = code === 0;
      if (!finished && !signal) expect(stderr).toMatch(/cli-replay: cannot (record into|write) .*ENOSPC/);

      const now = await withTool(folder, {}, () => version() + execFileSync('tool', ['out:kept']));
      expect(finished ? ['222kept'] : ['111kept', '222kept'], `step ${step}`).toContain(now);
      seen.add(now);
      await recordTool(folder, () => spawnSync('tool', ['out:next']));
      expect(await withTool(folder, {}, () => version() + execFileSync('tool', ['out:kept']))).toBe(now);
      expectTidy(folder);
    }
    expect(seen.size).toBe(2);
  },
);

test('in a large directory, calls that finished before SIGKILL replay, and the next recorder takes them in', async () => {
  const folder = prefilled(300);
  const child = spawn(
    process.execPath,
    scriptArguments(`${recorder(folder)} (async () => {
    for (const word of ['a', 'b', 'c']) await run(['out:' + word]);
    console.log('done');
    setInterval(() => {}, 1000);
  })();`),
  );
  await next(child.stdout, 'data');
  child.kill('SIGKILL');
  await next(child, 'close');
  expect(existsSync(join(folder, 'responses/.pending'))).toBe(true);
  expect(
    await withTool(folder, {}, () => ['a', 'b', 'c'].map((word) => execFileSync('tool', [`out:${word}`])).join('')),
  ).toBe('abc');
  await recordTool(folder, () => spawnSync('tool', ['out:d']));
  expect(Object.keys(readIndex(folder).commands)).toHaveLength(304);
  expectTidy(folder);
});

describe('a write that the system refuses', () => {
  test('past the file size limit: the call is unharmed, and restore reports it', async () => {
    const folder = prefilled(1);
    const script = scriptArguments(`process.on('SIGXFSZ', () => {}); ${recorder(folder)}
      console.log(cp.execFileSync('tool', ['count:100000']).length);
      try { tool.restore(); } catch (error) { console.log(error.code, error.message); }`);
    const { stdout } = await watch(spawn('sh', ['-c', 'ulimit -f 64; exec "$@"', 'sh', process.execPath, ...script]));
    expect(stdout).toMatch(/^588895\nERR_CLI_REPLAY_DIRECTORY .*cannot record into .*response-directory.json: EFBIG/);
    expectTidy(folder);
  });

  test('in a read-only folder: the call fails before the tool runs, and replay goes on', async () => {
    const folder = prefilled(1);
    const before = readFileSync(join(folder, 'response-directory.json'));
    const copy = scratch();
    cpSync(bundle, copy, { recursive: true });
    for (const path of [copy, folder, join(folder, 'responses')]) chmodSync(path, 0o555);
    onTestFinished(() => [copy, folder, join(folder, 'responses')].forEach((path) => void chmodSync(path, 0o755)));
    const source = `if (process.getuid() === 0) process.setuid(65534);
      const { intercept } = require('./index.cjs'), { spawnSync } = require('node:child_process');
      intercept('tool', ${JSON.stringify(folder)}, { mode: 'record-missing' });
      console.log(spawnSync('tool', ['old-0']).status, spawnSync('tool', ['new']).error.message);`;
    const { stdout } = await watch(spawn(process.execPath, ['-e', source], { cwd: copy }));
    expect(stdout).toMatch(/^0 cli-replay: cannot record into .*response-directory.json: EACCES/);
    expect(readFileSync(join(folder, 'response-directory.json'))).toEqual(before);
  });
});
