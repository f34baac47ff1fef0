import { AsyncLocalStorage } from 'node:async_hooks';
import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { next, runScript, sleep, suspend, thrownBy, watch, withoutFolderNotice } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { scenarioInCode } from './scenario.js';

const forever = { stdout: 'up', delay: Number.POSITIVE_INFINITY };
const UP = ['out:up', 'sh:exec sleep 60'];

scenarioInCode('only a detached child leads a process group', forever, UP, async (args) => {
  const child = spawn('tool', args);
  const seen = watch(child);
  await next(child.stdout, 'data');
  const { code } = thrownBy(() => process.kill(-child.pid));
  child.kill('SIGINT');
  return [code, await seen];
});

scenarioInCode('a stopped process holds SIGTERM until SIGCONT', forever, UP, async (args) => {
  const child = spawn('tool', args);
  const seen = watch(child);
  await next(child.stdout, 'data');
  await suspend(child);
  child.kill('SIGTERM');
  await sleep(50);
  const whileStopped = child.signalCode;
  child.kill('SIGCONT');
  return [whileStopped, await seen];
});

scenarioInCode("events run in the spawner's async context", forever, UP, async (args) => {
  const context = new AsyncLocalStorage();
  const child = context.run('spawner', () => spawn('tool', args));
  const seen = [];
  child.stdout.on('data', () => seen.push(context.getStore())).on('end', () => seen.push(context.getStore()));
  for (const event of ['exit', 'close']) child.on(event, () => seen.push(context.getStore()));
  await next(child.stdout, 'data');
  context.run('killer', () => child.kill());
  await next(child, 'close');
  return seen;
});

/** What a script prints without us, and then in each of these modes. */
async function inModes(modes, body, options = () => ({})) {
  const folder = JSON.stringify(scratch());
  const real = await runScript(body.replace('SET_UP;', ''), options());
  for (const mode of modes) {
    const setUp = `replay.intercept('tool', ${folder}, { mode: '${mode}' });`;
    const seen = await runScript(body.replace('SET_UP;', setUp), options());
    expect({ ...seen, stderr: withoutFolderNotice(seen.stderr) }, mode).toEqual(real);
  }
  return real.stdout;
}

test('diagnostics_channel hears of each call once, and of nothing else', async () => {
  const printed = await inModes(
    ['record', 'replay'],
    `for (const name of ['child_process', ...['start', 'end', 'error'].map((phase) => 'tracing:child_process.spawn:' + phase)])
      require('node:diagnostics_channel').subscribe(name, ({ options }) => console.log(name, options?.file));
    SET_UP;
    cp.spawn('tool', ['out:a'], { stdio: ['ignore', 'ignore', process.stderr] })
      .on('close', () => cp.spawn('tool', { cwd: '/no/such/folder' }).on('error', () => {}));`,
  );
  expect(printed.match(/^child_process/gm)).toHaveLength(2);
});

test.for(['live', 'record'])('in %s, a tool that ignores SIGPIPE meets EPIPE, and no signal of ours', async (mode) => {
  const printed = await inModes(
    [mode],
    `SET_UP;
    const child = cp.spawn('tool', ['ignore:PIPE', 'out:a', 'sh:while echo b 2>/dev/null; do sleep 0.05; done; exit 3']);
    child.stdout.once('data', () => child.stdout.destroy());
    child.on('close', (...ending) => console.log(...ending));`,
  );
  expect(printed).toBe('3 null\n');
});

test.for([
  ["cp.spawn('tool', ['sh:' + late], { detached: true, stdio }).unref();"],
  ["cp.spawnSync('tool', ['sh:(' + late + ') &'], { stdio });"],
])('what is recorded has a life of its own: %s', async ([start]) => {
  const cwd = scratch();
  const { stderr } = await runScript(
    `replay.intercept('tool', 'recordings', { mode: 'record' });
    const late = 'until [ -e go ]; do sleep 0.05; done; echo up; echo up >&2; touch done';
    const stdio = ['ignore', require('node:fs').openSync('log', 'w'), 'ignore'];
    ${start}`,
    { cwd },
  );
  expect(stderr).toBe('');
  await watch(spawn('touch', ['go'], { cwd }));
  const state = () => [existsSync(join(cwd, 'done')), readFileSync(join(cwd, 'log'), 'utf8')];
  await vi.waitFor(() => expect(state()).toEqual([true, 'up\n']), 20_000);
});

test('a recorded tool can open its descriptors by name, and seek in a file', async () => {
  const printed = await inModes(
    ['record', 'replay'],
    `SET_UP;
    const { openSync, readFileSync } = require('node:fs');
    const stdio = [openSync('in', 'r'), openSync('out', 'a'), 'ignore'];
    cp.spawnSync('tool', ['sh:test -f /dev/stdin && sort /dev/stdin >/dev/stdout 2>/dev/stderr'], { stdio });
    console.log(readFileSync('out', 'utf8'));`,
    () => ({ cwd: scratch({ in: 'b\na\n' }) }),
  );
  expect(printed).toBe('a\nb\n\n');
});
