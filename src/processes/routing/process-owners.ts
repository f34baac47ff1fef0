// Under `onPath`, a call that comes through a stub belongs to the test that started its process. A variable in that
// process says which start it descends from.

import type { AsyncResource } from 'node:async_hooks';
import { changeEnvironment, type Environment, type Invocation, variable } from '../../base/model/invocation.js';
import { builtin, realProcess } from '../../base/platform/builtins.js';
import { commandsIn, sharedOwnerOf } from '../../core/routing/registrations.js';
import { environmentOf } from '../stub/inspect-process.js';

const STARTED_BY = 'CLI_REPLAY_STARTED_BY';

/** The async context of each start whose test is still running. */
const starts = new Map<string, AsyncResource>();
let count = 0;

/** The variables for a real process that starts now. They are unchanged where it could not reach a stub. */
export function withOwner(env: Environment): Environment {
  const path = variable(env, 'PATH') ?? '';
  if (!commandsIn().some(({ stubFolder }) => stubFolder && path.includes(stubFolder)) || !isInRunningTest()) return env;
  for (const [mark, context] of starts) if (!context.runInAsyncScope(isInRunningTest)) starts.delete(mark);
  // With our pid, since the tests of another run may have started this process.
  const mark = `${realProcess.pid}.${++count}`;
  starts.set(mark, new (builtin('async_hooks').AsyncResource)('CliReplayOwner'));
  return changeEnvironment(env, { [STARTED_BY]: mark });
}

/** A process that outlives its test, such as a server that later tests share, calls for whichever test is running. */
export function asOwner({ env, callers = [] }: Invocation, task: () => void): void {
  let mark = variable(env, STARTED_BY);
  // A process on the way may have given its child variables of its own.
  for (const pid of starts.size > 0 ? callers : []) mark ??= variable(environmentOf(pid) ?? [], STARTED_BY);
  const context = starts.get(mark ?? '');
  if (context?.runInAsyncScope(isInRunningTest)) context.runInAsyncScope(task);
  else task();
}

function isInRunningTest(): boolean {
  return commandsIn().some((each) => each.scope?.isCurrent() || sharedOwnerOf(each)?.isCallerRunning?.());
}
