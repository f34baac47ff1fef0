import type { Ending, OutputName } from '../../base/model/response.js';

/** Hears all that passes between a real command and its caller. */
export interface Observer {
  started(): void;
  input(chunk: Buffer): void;
  inputEnded(): void;
  /** Of all the input so far, the command read only this. The rest belongs to the other readers of its stdin. */
  inputWasOnly?(read: Buffer): void;
  /** The command closed its stdin with input on the way, or left a file's position where it was. */
  inputRefused(): void;
  output(name: OutputName, chunk: Buffer): void;
  outputEnded(name: OutputName): void;
  /** An output that has ended did not do so by the command's exit. */
  outputWasClosed(name: OutputName): void;
  /** The caller closed its end of this output. */
  outputBroken(name: OutputName): void;
  /** Whether the command is waiting for the caller to read. */
  stalled(stalled: boolean): void;
  signalled(signal: string): void;
  /** A message is about to pass, in either direction, or the caller's `disconnect`. May throw, which fails the call. */
  message?(): void;
  exited(ending: Ending): void;
  /** The caller is about to hear of the exit, while a process that the command left behind keeps its outputs open. */
  leftBehind(): void;
  /** The folders whose files it will look at, and what it does if a process that the command left there keeps working. */
  watches?: { folders: readonly string[]; stayedBusy(seconds: number): void };
  /** Everything has been seen. May throw, which fails the call. */
  completed(outcome: Ending | { spawnError: string }): void;
}
