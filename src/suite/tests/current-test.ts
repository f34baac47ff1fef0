import { builtin } from '../../base/platform/builtins.js';

const running = new (builtin('async_hooks').AsyncLocalStorage)<object | undefined>();

/** Marks every call that comes from `task`, however late, as that test's. `test` is the runner's own object for it. */
export function runAs<Result>(test: object | undefined, task: () => Result): Result {
  return running.run(test, task);
}

/** Marks the rest of the calling function, and all that it starts, for a test that the runner does not let us wrap. */
export function continueAs(test: object | undefined): void {
  running.enterWith(test);
}

export function currentTest(): object | undefined {
  return running.getStore();
}

/** Until it is disabled, Node keeps the storage alive, and with it every module of a jest file that has ended. */
export function stopMarking(): void {
  running.disable();
}
