import { showArgument } from '../../base/model/display.js';
import { findProgram } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { shortHash } from '../../base/model/short-hash.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { debug } from '../../base/platform/debug.js';
import { delimiter } from '../../base/platform/path.js';
import { stubRoot } from '../../base/platform/stub-root.js';
import type { Route } from '../../core/patch/route.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { PathStubs } from '../../core/routing/processes.js';
import { type CommandRegistration, commandsIn, findOwner, isStubOf } from '../../core/routing/registrations.js';
import { relay } from '../real-process/relay.js';
import { warnOfScriptsThatEndEarly } from '../shell/batch-scripts.js';
import { withShellReports } from '../shell/substituted-line.js';
import { withClock } from '../stub/child-clock.js';
import { putOnPath, withoutFolders } from '../stub/on-path.js';
import { hasEnded } from '../stub/stubs.js';
import { asOwner, withOwner } from './process-owners.js';

const PASSED = 'CLI_REPLAY_PASSED';

export const pathStubs: PathStubs = {
  add: addStub,
  addForCall: withStubs,
  aimPast: aimPastStubs,
  routeBeside(call, found) {
    if (WINDOWS && stubRoot.path) warnOfScriptsThatEndEarly(call, stubRoot.path);
    return markedWithOwner(found ?? besideStubs(call), call);
  },
};

function addStub(registration: CommandRegistration): void {
  const { folder, remove } = putOnPath(registration.name, answerAsOwner);
  registration.stubFolder = folder;
  registration.afterRestore(remove);
}

function withStubs(run: VirtualProcess, call: Invocation, commands: CommandRegistration[]): Invocation {
  const folders = commands.map((registration) => {
    const { folder, remove } = putOnPath(registration.name, answerAsOwner);
    registration.stubFolder = folder;
    run.defer(remove);
    return folder;
  });
  return { ...call, env: changePath(call.env, (path) => [...folders, path].join(delimiter)) };
}

function answerAsOwner(run: VirtualProcess, call: Invocation): void {
  asOwner(call, () => withShellReports(answerStub)(run, call));
}

/** A stub knows only its name, so the newest interceptor that has a stub of that name answers. */
function answerStub(run: VirtualProcess, call: Invocation): void {
  const all = commandsIn();
  const stubbed = all.find(({ name, stubFolder }) => stubFolder && name === call.file);
  const named = { ...call, file: stubbed?.path ?? call.file };
  const owner = findOwner(all, named);
  if (owner) return owner.answer(run, named);
  if (!stubbed) throw hasEnded(call);
  runPastStub(run, named, stubbed);
}

/**
 * Runs a call that the option `only` has left out. The stubs stay on its PATH, since it may make a call that `only`
 * does take. If it makes the very same call, it is a wrapper that looks for the tool on PATH, and must find the real one.
 */
function runPastStub(run: VirtualProcess, call: Invocation, stubbed: CommandRegistration): void {
  debug?.(`${showArgument(call.file)}: runs for real, as the option "only" leaves it out`);
  const mark = `${PASSED}=${shortHash([stubbed.name, ...call.args].join('\0'))}`;
  const file = findProgram(call.file, call.env, call.cwd, stubbed.stubFolder);
  if (!file || call.env.includes(mark)) aimPastStubs(run, call, { ...stubbed, records: false });
  else {
    const env = [...call.env.filter((pair) => !pair.startsWith(`${PASSED}=`)), mark];
    run.launch = { ...run.launch, file, argv0: call.file, env };
  }
  relay(run, call);
}

/**
 * The tool's own stub is taken off its PATH, so that a tool which starts itself again stays one call. So are the stubs
 * that record, since a replay would never make the calls that they store.
 */
function aimPastStubs(run: VirtualProcess, call: Invocation, owner: CommandRegistration): void {
  const stubs = commandsIn().filter(({ stubFolder }) => stubFolder);
  if (stubs.length === 0) return;
  const hidden = stubs.filter(({ name, records }) => name === owner.name || (records && owner.records));
  const folders = hidden.map(({ stubFolder }) => stubFolder as string);
  const env = withOwner(changePath(call.env, (path) => withoutFolders(path, folders)));
  const isStub = hidden.some((registration) => isStubOf(registration, call.file, call.cwd));
  run.launch = { ...run.launch, env, ...(isStub && { file: owner.path ?? owner.name, argv0: undefined }) };
}

/** Node's own sync call would block the thread that has to answer the stubs. */
function besideStubs(call: Invocation): NonNullable<Route> {
  debug?.(`${showArgument(call.file)}: runs for real, with the stubs on its PATH`);
  return { program: (run) => relay(run, call), substitute: () => ({ args: call.args, release() {} }) };
}

/** For a route that starts a real process, whose descendants may call through the stubs. */
function markedWithOwner(found: NonNullable<Route>, call: Invocation): Route {
  const { program, substitute } = found;
  const env = substitute && withClock(withOwner(call.env));
  if (!substitute || env === call.env) return found;
  return {
    program(run) {
      run.launch.env = env;
      program(run);
    },
    substitute: (...context) => ({ ...substitute(...context), env }),
  };
}

function changePath(env: Invocation['env'], change: (path: string) => string): string[] {
  return env.map((pair) => (/^PATH=/i.test(pair) ? pair.slice(0, 5) + change(pair.slice(5)) : pair));
}
