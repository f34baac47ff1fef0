// Node as it was at import, so that a test which mocks fs, os, timers or `process` does not reach into replay.
import type * as FileSystem from 'node:fs';
import type * as Timers from 'node:timers';
import { runInThisContext } from 'node:vm';

interface Builtins {
  async_hooks: typeof import('node:async_hooks');
  buffer: typeof import('node:buffer');
  child_process: typeof import('node:child_process');
  crypto: typeof import('node:crypto');
  diagnostics_channel: typeof import('node:diagnostics_channel');
  events: typeof import('node:events');
  fs: typeof FileSystem;
  inspector: typeof import('node:inspector');
  module: typeof import('node:module');
  net: typeof import('node:net');
  os: typeof import('node:os');
  path: typeof import('node:path');
  stream: typeof import('node:stream');
  timers: typeof Timers;
  'timers/promises': typeof import('node:timers/promises');
  tty: typeof import('node:tty');
  url: typeof import('node:url');
  util: typeof import('node:util');
  v8: typeof import('node:v8');
  worker_threads: typeof import('node:worker_threads');
  zlib: typeof import('node:zlib');
}

/** jest hands each test file a copy of `process`; Node's own code uses this one. */
export const realProcess: NodeJS.Process = runInThisContext('process');

/** The environments of jest 26 have none. */
export function newAbortController(): AbortController {
  return new (globalThis.AbortController ?? runInThisContext('AbortController'))();
}

export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  return (realProcess.getBuiltinModule?.(name) ?? require(name)) as Builtins[Name];
}

const { hostname, tmpdir, type } = builtin('os');
export const os = { hostname, tmpdir };

// The system that we really run on. A test may fake `process.platform`, even before our import.
export const WINDOWS: boolean = builtin('path').sep === '\\';
export const LINUX: boolean = type() === 'Linux';

// Only calls that go straight to the binding: readFileSync and its kin call back into the mockable module.
const directCalls = [
  'accessSync',
  'closeSync',
  'copyFileSync',
  'fchmodSync',
  'fstatSync',
  'linkSync',
  'lstatSync',
  'mkdirSync',
  'mkdtempSync',
  'openSync',
  'readSync',
  'readdirSync',
  'readlinkSync',
  'renameSync',
  'rmdirSync',
  'statSync',
  'symlinkSync',
  'unlinkSync',
  'utimesSync',
  'writeSync',
] as const;
const loaderCalls = ['existsSync', 'readFileSync', 'realpathSync'] as const;

const fsModule = builtin('fs');
const unmocked = Object.fromEntries([...directCalls, ...loaderCalls].map((name) => [name, fsModule[name]]));

export const fs = unmocked as Pick<typeof FileSystem, (typeof directCalls)[number]>;
export const fsConstants: typeof FileSystem.constants = fsModule.constants;
export const realpath: (path: string) => string = fsModule.realpathSync.native ?? fsModule.realpathSync;
export const workingDirectory: () => string = realProcess.cwd.bind(realProcess);
/** How `workingDirectory` fails once the folder is deleted, or out of reach. */
export const NO_WORKING_DIRECTORY: readonly string[] = ['ENOENT', 'EACCES', 'ESTALE'];

/** Module loaders read source through the public fs module, so they need the mocks out of the way. */
export function withUnmockedFs<Result>(task: () => Result): Result {
  const module = fsModule as unknown as Record<string, unknown>;
  const mocks = Object.keys(unmocked)
    .filter((name) => module[name] !== unmocked[name])
    .map((name) => [name, module[name]] as const);
  for (const [name] of mocks) module[name] = unmocked[name];
  const resumeMockFs = pauseMockFs();
  try {
    return task();
  } finally {
    resumeMockFs?.();
    for (const [name, mock] of mocks) module[name] = mock;
  }
}

/** One of Node's internal bindings. Under --pending-deprecation the look-up would warn, or even throw. */
export function nodeBinding<Binding>(name: string): Binding {
  const { noDeprecation } = realProcess;
  const wasSet = 'noDeprecation' in realProcess;
  Reflect.set(realProcess, 'noDeprecation', true);
  try {
    return (realProcess as unknown as { binding(name: string): Binding }).binding(name);
  } finally {
    if (wasSet) Reflect.set(realProcess, 'noDeprecation', noDeprecation);
    else Reflect.deleteProperty(realProcess, 'noDeprecation');
  }
}

/** mock-fs marks the binding that it has taken over, and stands back while the mark is off. Returns the undo, if it is active. */
export function pauseMockFs(): (() => void) | undefined {
  try {
    const binding = nodeBinding<{ _mockedBinding?: unknown }>('fs');
    const mock = binding._mockedBinding;
    if (!mock) return undefined;
    binding._mockedBinding = undefined;
    return () => void Object.assign(binding, { _mockedBinding: mock });
  } catch {
    // Under --permission there is no way to the binding, for mock-fs either.
    return undefined;
  }
}

export function isMockFsActive(): boolean {
  const resume = pauseMockFs();
  resume?.();
  return resume !== undefined;
}

/** Fake timers that were installed before our import keep the real function on their clock. */
function unfaked<Value>(value: Value, name: string): Value {
  return (value as { clock?: Record<string, Value> }).clock?.[`_${name}`] ?? value;
}

const timersModule = builtin('timers');

export const timers = {
  setImmediate: unfaked(timersModule.setImmediate, 'setImmediate'),
  setTimeout: unfaked(timersModule.setTimeout, 'setTimeout'),
  clearTimeout: unfaked(timersModule.clearTimeout, 'clearTimeout'),
};
/** Not taken at import, since a stub that was there by then would never run a task. */
export const nextTick = (task: () => void): void => unfaked(realProcess.nextTick, 'nextTick')(task);
export const hrtime: NodeJS.HRTime = unfaked(realProcess.hrtime, 'hrtime');
const date = unfaked(runInThisContext('Date'), 'Date');
/** Another copy of the package may have moved it. */
export const RealDate: DateConstructor = date[Symbol.for('cli-replay.real-date')] ?? date;
