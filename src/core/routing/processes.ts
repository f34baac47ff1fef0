// All that the core asks of the layer that has real processes. It is used only where a call needs one.
import type { Invocation } from '../../base/model/invocation.js';
import type { OutputName } from '../../base/model/response.js';
import type { Route } from '../patch/route.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import type { Source } from '../streams/ends.js';
import type { CommandRegistration, KnownRegistration } from './registrations.js';

/** Takes the lines of a shell apart. `names` are the commands that are registered by name. */
export interface LineRouter {
  route(call: Invocation, names: readonly string[], all: readonly KnownRegistration[]): Route;
  /** Where '*' is registered too. Undefined leaves the line to `route`. */
  routeBesideAny(call: Invocation, names: readonly string[], all: readonly KnownRegistration[]): Route;
}

/** Under `onPath`, other processes reach an interceptor through a stub on their PATH. */
export interface PathStubs {
  /** Until the registration is restored. */
  add(registration: CommandRegistration): void;
  /** Puts the stubs of these commands on the PATH of one call, until it has ended. */
  addForCall(run: VirtualProcess, call: Invocation, commands: CommandRegistration[]): Invocation;
  /** Prepares for the case that the real tool has to run, and must not find its own stub. */
  aimPast(run: VirtualProcess, call: Invocation, owner: CommandRegistration): void;
  /** For a real process whose descendants may call through the stubs. `found` is its route if there were none. */
  routeBeside(call: Invocation, found: Route): Route;
}

export interface RealRun {
  stdin: Source;
  /** Output that the caller already has, from a recorded session that this run takes over. */
  alreadyWritten?: Partial<Record<OutputName, number>> | undefined;
}

export interface Processes {
  readonly lines: LineRouter;
  readonly stubs: PathStubs;
  /** Runs the real command behind a run. */
  runForReal(run: VirtualProcess, call: Invocation, options: RealRun): void;
}
