import type { Invocation } from '../../base/model/invocation.js';
import type { Ending } from '../../base/model/response.js';
import type { Stdio } from '../../core/playback/virtual-process.js';

/** Whose stdin a command has: its own, or one that other commands may read too. */
export type StdinUse = 'own' | 'shared';

/** The route of the stubs on PATH. Each shell line has one of its own. */
export const PATH_ROUTE = 'path';

/** A stub that has called, with its process's descriptors. */
export interface StubCall {
  route: string;
  call: Invocation;
  stdio: Stdio;
  /** Set where it differs from this process's. */
  umask?: number | undefined;
  /** Ends the stub once its output is out, and then calls back. */
  exit(ending: Ending, done: () => void): void;
}

/** Takes a call, and returns the function that hears the stub's signals. */
export type Accept = (stubCall: StubCall) => (signal: string) => void;

/** How stubs reach this process. */
export interface Transport {
  /** The words that start a stub. Its route, its `StdinUse`, the command and the arguments follow. */
  launcher: string[];
  /** An executable file that calls as `command` on the route of PATH. */
  executable(command: string): { extension: string; text: string };
  close(): void;
}
