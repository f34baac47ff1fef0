import type { Cancel } from '../../base/platform/clock.js';

/** Time as a running command sees it: Node's event loop for async calls, a private blocking one for sync calls. */
export interface Loop {
  readonly blocking: boolean;
  /** Set where a sync call may come to block the event loop while a real process runs. */
  readonly needsWorker?: boolean;
  /** Set where the caller is another process. */
  readonly isRemote?: boolean;
  later(task: () => void): void;
  /** Runs a task once the caller has been told all that has happened so far. Absent where the caller is another process. */
  whenIdle?(task: () => void): void;
  /** As `whenIdle`, but tells it all in one turn and runs the task in that turn, before Node looks for unhandled rejections. */
  tellAtOnce?(task: () => void): void;
  /** A command's own waiting. Follows fake timers. */
  pause(milliseconds: number, task: () => void): Cancel;
  /** From now on, only a wait that will end keeps this process alive. Returns false if the caller had unref'd the command anyway. */
  stopWaitingForCaller?(): boolean;
  holdClockForFiles?(): FileHold | undefined;
  /** Lets a sync call's `timeout` run out now, where nothing else can happen before it. */
  skipToTimeout?(): void;
  /** Our waiting on the outside world. Always real time. */
  after(milliseconds: number, task: () => void): Cancel;
}

/** Until its end, a fake clock waits for the work on files that a task starts, at once or later. */
export interface FileHold {
  around<Result>(task: () => Result): Result;
  end(): void;
}
