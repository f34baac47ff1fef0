import type { Environment, Invocation } from '../../base/model/invocation.js';
import type { Origin, Program } from '../playback/virtual-process.js';
import type { Loop } from '../streams/loop.js';

/** A real process whose arguments were changed to reach stand-ins. `release` is for when it has closed. */
export interface Substitution {
  args: string[];
  /** The arguments are a command line of Windows, to be passed on as they are. */
  verbatim?: boolean | undefined;
  /** Set where they differ from the caller's. */
  env?: Environment | undefined;
  /** Hears that the real process has died by a signal. */
  killed?(signal: string): void;
  release(): void;
}

/** What to do with a spawn. No route means that it runs for real. */
export type Route = { program: Program; substitute?: (loop: Loop, origin?: Origin) => Substitution } | undefined;

/** Whether the caller asked for an IPC channel, and whether through `fork`. */
export type Ipc = false | 'fork' | 'spawn';

/** An interceptor or a block. They may come from other copies of the package, and share only this shape. */
export interface Registration {
  /** The newest routes every call, since an older one's jest environment may be gone. */
  route(call: Invocation, members: readonly Registration[], ipc: Ipc): Route;
  restore(): void;
}

export type Router = (call: Invocation, ipc: Ipc) => Route;
