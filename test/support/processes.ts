import { createHook } from 'node:async_hooks';
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import { inject, onTestFinished, vi } from 'vitest';
import { scratch } from './scratch.js';

export const bundle = inject('bundle');
export const cliPath = join(bundle, 'cli.cjs');
export const libraryPath = join(bundle, 'index.cjs');
export const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';
export const hasProc = existsSync('/proc/self/fd');
/** Whether this system has a program, and with these options: macOS lacks some. */
export const canRun = (line) => spawnSync('sh', ['-c', line], { stdio: 'ignore' }).status === 0;
export const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Unlike events.once, an 'error' event does not reject. A third argument may be the act that causes the event. */
export const next = (emitter, name) => new Promise((resolve) => emitter.once(name, (...details) => resolve(details)));

/** What a caller sees of a child, from now until it closes. */
export async function watch(child, encoding = 'utf8') {
  const seen = { events: [] };
  const chunks = { stdout: [], stderr: [] };
  for (const name of ['stdout', 'stderr']) child[name]?.on('data', (chunk) => chunks[name].push(chunk));
  for (const name of ['spawn', 'exit', 'close']) child.on(name, (...details) => seen.events.push([name, ...details]));
  child.on('error', (error) => {
    seen.events.push(['error']);
    seen.error = describeError(error);
  });
  const [code, signal] = await next(child, 'close');
  const text = (name) => Buffer.concat(chunks[name]).toString(encoding);
  return { ...seen, code, signal, stdout: text('stdout'), stderr: text('stderr') };
}

/** The own fields in their order, without the pid, which differs from run to run. */
export function describeError(error) {
  if (!error) return error;
  const fields = Object.entries(error).filter(([name]) => name !== 'pid' && name !== 'error');
  return { name: error.name, message: error.message, keys: Object.keys(error), ...Object.fromEntries(fields) };
}

export function describeResult({ pid, error, ...result }) {
  return { ...result, hasPid: pid > 0, error: describeError(error) };
}

/** A real process fails in a missing folder without a word. We add a notice, which has tests of its own. */
export const withoutFolderNotice = (stderr) => stderr.replace(/cli-replay: .*cannot be entered\.\n/g, '');

export function thrownBy(task) {
  try {
    task();
  } catch (error) {
    return error;
  }
  throw new Error('expected an error, and none was thrown');
}

/** Returns a function that tells how often the real `tool` has run. */
export function countRealRuns() {
  const log = join(scratch(), 'runs');
  process.env.TOOL_LOG = log;
  onTestFinished(() => {
    delete process.env.TOOL_LOG;
  });
  return () => (existsSync(log) ? readFileSync(log, 'utf8').split('\n').length - 1 : 0);
}

/**
 * Arguments with which `tool` takes each step only after this process has read the one before: on a busy machine, no
 * sleep puts two pipes in order. The tool waits for a file and not for input, so a replay has to keep the order by itself.
 */
export function inTurns(steps) {
  const flag = join(scratch(), 'turn');
  process.env.TOOL_TURN = flag;
  const timer = setInterval(() => {
    // Node reads its pipes between the timers and the immediates.
    if (existsSync(flag)) setImmediate(() => rmSync(flag));
  }, 10);
  onTestFinished(() => {
    clearInterval(timer);
    delete process.env.TOOL_TURN;
  });
  return steps.flatMap((step) => [step, 'turn']);
}

/**
 * With this `env`, a `sleep:` of the tool lasts until `release` or the end of the test, so the caller acts first on any
 * machine. The arguments stay the same, so a run without it can be recorded whole, with its pause, for the same call.
 */
export function holdPauses() {
  const flag = join(scratch({ hold: '' }), 'hold');
  return { env: { ...process.env, TOOL_HOLD: flag }, release: () => rmSync(flag) };
}

/** Nothing can put off the `timeout` of a sync call, so this leaves a busy machine time for the tool's first steps. */
export const SYNC_TIMEOUT = 2000;

/**
 * Calls `start` with a `timeout`, and lets that run out once the child that it returns has printed. No fake clock reaches
 * the timer of child_process or execa, so it is caught as it is made.
 */
export function timeOutAfterOutput(start) {
  const timeout = 654_321;
  const timers = [];
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type === 'Timeout' && resource._idleTimeout === timeout) timers.push(resource);
    },
  }).enable();
  try {
    const child = start(timeout);
    const [timer] = timers;
    if (!timer) throw new Error('the call has set no timer for its timeout');
    child.stdout.once('data', () =>
      setImmediate(() => {
        // Null once the call has cleared it.
        const task = timer._onTimeout;
        clearTimeout(timer);
        task?.();
      }),
    );
    return child;
  } finally {
    hook.disable();
  }
}

/**
 * Sends SIGSTOP and waits until it has taken hold, since a signal that follows could overtake it. Without /proc, and for
 * a replayed child, there is only the first pause.
 */
export async function suspend(child) {
  const stat = `/proc/${child.pid}/stat`;
  child.kill('SIGSTOP');
  do await sleep(50);
  while (existsSync(stat) && !/\) T /.test(readFileSync(stat, 'utf8')));
}

export async function withTool(folder, options, task) {
  const tool = intercept('tool', folder, options);
  try {
    return await task(tool);
  } finally {
    tool.restore();
  }
}

export const recordTool = (folder, task, options = {}) => withTool(folder, { ...options, mode: 'record' }, task);

export function cli(args, options = {}) {
  return spawnSync(process.execPath, [cliPath, ...args], { encoding: 'utf8', ...options });
}

/** Starts a script in which `replay` is the package and `cp` is child_process. */
export const prelude = `const replay = require(${JSON.stringify(libraryPath)}), cp = require('node:child_process');`;

/** Node's arguments for such a script. */
export function scriptArguments(source, flags = []) {
  return [...flags, join(scratch({ 'script.cjs': prelude + source }), 'script.cjs')];
}

export function runScript(source, { flags, ...options } = {}) {
  return watch(spawn(process.execPath, scriptArguments(source, flags), options));
}

/** Returns a function that gives the notices since this call. */
export function notices() {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  return () => write.mock.calls.map(([text]) => text);
}
