// The few builtins that a list may hold and still run in this process.

import { singleQuoted } from '../../base/model/display.js';
import type { Environment, Invocation } from '../../base/model/invocation.js';
import { changeEnvironment, variable } from '../../base/model/invocation.js';
import { toStatus } from '../../base/model/signals.js';
import { NO_WORKING_DIRECTORY, workingDirectory } from '../../base/platform/builtins.js';
import { realPathOf, statOf, tolerate } from '../../base/platform/files.js';
import { resolve } from '../../base/platform/path.js';
import type { Sink } from '../../core/streams/ends.js';
import { spawnSyncForReal } from '../real-process/real-child.js';
import type { SimpleLine } from './plan.js';

/** What a shell remembers from one command of a list to the next. */
export interface ShellState {
  cwd: string;
  env: Environment;
  status: number;
  hasExited: boolean;
}

const STATUSES: Record<string, number> = { true: 0, ':': 0, false: 1 };
/** Setting these makes a shell do more than remember them. */
const SPECIAL_VARIABLES = /^(?:CDPATH|LANG|LC_.*|FUNCNEST|GLOBIGNORE|TMOUT)$/;

/** Whether the step is a builtin, in a form whose meaning is beyond doubt. */
export function isPlainBuiltin(
  { file, args, assignments, redirections }: SimpleLine,
  inPipeline: boolean,
  env: Environment,
): boolean {
  const names = Object.keys(assignments);
  const [operand = ''] = args;
  if (redirections.length > 0 || (names.length > 0 && file !== 'export')) return false;
  if (Object.hasOwn(STATUSES, file)) return true;
  if (inPipeline) return false;
  if (file === 'export')
    return args.length === 0 && names.length > 0 && !names.some((name) => SPECIAL_VARIABLES.test(name));
  if (file === 'exit')
    return args.length === 0 || (args.length === 1 && /^(?:0|[1-9]\d{0,2})$/.test(operand) && Number(operand) < 256);
  // After a name, `..` may or may not follow a symlink back.
  const isPlainPath =
    !/^(?:$|-|\/\/)/.test(operand) && !/(?:^|\/)\.\.(?:\/|$)/.test(operand.replace(/^(?:\.\.(?:\/|$))+/, ''));
  return file === 'cd' && args.length === 1 && isPlainPath && variable(env, 'CDPATH') === undefined;
}

export function runBuiltin(step: SimpleLine, state: ShellState, shell: Invocation, stderr: Sink): number {
  if (step.file === 'cd') return changeFolder(step, state, shell, stderr);
  if (step.file === 'export') state.env = changeEnvironment(state.env, step.assignments);
  if (step.file !== 'exit') return STATUSES[step.file] ?? 0;
  state.hasExited = true;
  return Number(step.args[0] ?? state.status);
}

function changeFolder(
  { args: [operand = ''], around }: SimpleLine,
  state: ShellState,
  shell: Invocation,
  stderr: Sink,
): number {
  // A shell keeps the way by which it came, symlinks included, if PWD tells it.
  const told = variable(state.env, 'PWD');
  const real = state.cwd === tolerate(NO_WORKING_DIRECTORY, workingDirectory) ? state.cwd : realPathOf(state.cwd);
  const from = told === real || (told?.startsWith('/') && realPathOf(told) === real) ? told : real;
  const target = resolve(from, operand);
  if (statOf(`${target}/.`)) {
    state.cwd = realPathOf(target);
    state.env = changeEnvironment(state.env, { OLDPWD: from, PWD: target });
    return 0;
  }
  // Shells word the failure differently, and give it different statuses.
  const asked = around && spawnSyncForReal(shell.file, around(`cd ${singleQuoted(operand)}`), state);
  stderr.write(Buffer.from(asked?.stderr ?? `cd: can't cd to ${operand}\n`));
  return (asked && toStatus(asked.ending)) || 1;
}
