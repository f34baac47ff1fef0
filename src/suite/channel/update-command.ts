import { showCommand } from '../../base/model/display.js';
import { nearestPackage, packageScripts } from '../../base/model/package-managers.js';
import { shortPath } from '../../base/model/short-path.js';
import { NO_WORKING_DIRECTORY, realProcess, workingDirectory } from '../../base/platform/builtins.js';
import { statOf, tolerate } from '../../base/platform/files.js';
import { basename, dirname, join } from '../../base/platform/path.js';

const LOCK_FILES = { npm: 'package-lock.json', pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock' };
const CHANGES_THE_CODE =
  /^--(?:(?:import|require|(?:experimental-)?loader|conditions|env-file(?:-if-exists)?)=.*|experimental-[a-z-]+|expose-gc|no-strip-types)$/;

/** The package's test script, run by its own package manager. Undefined if it has none. */
export function defaultTestCommand(folder: string): string[] | undefined {
  return packageScripts(folder).test ? [packageManagerOf(folder), 'run', 'test'] : undefined;
}

/** For a message: what to type in order to update its recordings. */
export function updateCommand(...options: string[]): string {
  const folder = tolerate(NO_WORKING_DIRECTORY, workingDirectory) ?? '/';
  const scripts = packageScripts(realProcess.env.npm_config_local_prefix ?? folder);
  const script = realProcess.env.npm_lifecycle_event ?? '';
  const isOwnScript = script !== 'test' && !/watch/.test(script + scripts[script]) && script in scripts;
  const testCommand = isOwnScript ? [packageManagerOf(folder), 'run', script] : scripts.test ? [] : runnerCommand();
  // What started `cli-replay check` does not run the tests.
  const words = /[\\/](?:cli-replay|cli\.cjs)$/.test(realProcess.argv[1] ?? '') ? [] : testCommand;
  return showCommand(['npx', 'cli-replay', 'update', ...options, ...(words.length > 0 ? ['--', ...words] : [])]);
}

function runnerCommand(): string[] {
  const { execArgv, argv, env } = realProcess;
  const [, script = '', ...args] = argv;
  if ('__vitest_worker__' in globalThis) return ['npx', 'vitest', 'run'];
  if (process.env.JEST_WORKER_ID) return ['npx', 'jest'];
  if (/[\\/]node_modules[\\/]ava[\\/]/.test(script)) return ['npx', 'ava'];
  // mocha would drop a line with its own path from the error, as it does its stack frames.
  if (/[\\/]node_modules[\\/]mocha[\\/]/.test(script)) return ['npx', 'mocha', ...args];
  // A worker does not know how its runner was started.
  if (realProcess.send && /[\\/]node_modules[\\/]/.test(script)) return ['YOUR-TEST-COMMAND'];
  if (basename(dirname(script)) === '.bin') return ['npx', basename(script), ...args];
  return [
    'node',
    ...(env.NODE_TEST_CONTEXT ? [...typedFlags(execArgv), '--test'] : execArgv),
    shortPath(script),
    ...args,
  ];
}

/** From Node 24 on, a test file gets all the options of its runner spelled out, each in one word, and their defaults too. */
export function typedFlags(flags: readonly string[]): string[] {
  const hasDefaults = flags.some((flag) => flag.startsWith('--tls-cipher-list='));
  return hasDefaults ? [...new Set(flags.filter((flag) => CHANGES_THE_CODE.test(flag)))] : [...flags];
}

/** A package of a workspace goes by the root's. */
function packageManagerOf(start: string): string {
  const { folder, manifest } = nearestPackage(start) ?? {};
  if (folder === undefined) return 'npm';
  const named = /^(?:npm|pnpm|yarn)(?=@)/.exec(String(manifest?.packageManager))?.[0];
  const locked = Object.entries(LOCK_FILES).find(([, name]) => statOf(join(folder, name)))?.[0];
  return named ?? locked ?? (folder === dirname(folder) ? 'npm' : packageManagerOf(dirname(folder)));
}
