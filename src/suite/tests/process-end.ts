import { printError } from '../../base/model/errors.js';
import { realProcess } from '../../base/platform/builtins.js';

/** Marks our listeners, in every copy of the package: two of them would otherwise overtake each other for ever. */
const OWN = Symbol.for('cli-replay.last-listener');
let hasFailed = false;
let failureListener: ((error: Error) => void) | undefined;

/** For a process whose exit code nobody reads. */
export function listenForProcessFailures(listener: (error: Error) => void): void {
  failureListener = listener;
}

/** Runs `task` after the other listeners of 'exit', since tape and mocha set the exit code in theirs. */
export function afterExitListeners(task: (exitCode: number) => void): void {
  let hasRun = false;
  const run = (): void => {
    if (hasRun) return;
    hasRun = true;
    task(Number(realProcess.exitCode ?? 0));
  };
  Reflect.set(run, OWN, true);
  const moveLast = (): void => void realProcess.off('exit', run).on('exit', run);
  realProcess.on('exit', run).on('newListener', (event, listener) => {
    if (event === 'exit' && !(OWN in listener)) void Promise.resolve().then(moveLast);
  });
  // A listener that calls process.exit() ends the process before the later ones have run.
  const beforeListeners = (): void => {
    const internal = realProcess as unknown as { reallyExit(code: number): void };
    const { reallyExit } = internal;
    internal.reallyExit = (code) => {
      realProcess.exitCode = code;
      run();
      reallyExit.call(realProcess, Number(realProcess.exitCode));
    };
  };
  realProcess.prependListener('exit', beforeListeners);
}

/** Reports an error that comes when there is no test left to fail. */
export function failProcess(error: Error | undefined): void {
  if (!error) return;
  if (failureListener) failureListener(error);
  else printError(error.message);
  const fail = (): void => {
    realProcess.exitCode ||= 1;
  };
  fail();
  if (!hasFailed) afterExitListeners(fail);
  hasFailed = true;
}
