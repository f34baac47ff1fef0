import { builtin } from '../platform/builtins.js';

const running = new (builtin('async_hooks').AsyncLocalStorage)<object | undefined>();

/** Marks every call that comes from `task`, however late, as that test's. `test` is the runner's own object for it. */
export function runAs<Result>(test: object | undefined, task: () => Result): Result {
  return running.run(test, task);
}

/** For where the runner could not wrap the test: marks all that follows. */
export function continueAs(test: object): void {
  running.enterWith(test);
}

export function currentTest(): object | undefined {
  return running.getStore();
}

/** Node keeps a storage that is in use, and with it all of a jest file's modules. */
export function stopMarking(): void {
  running.disable();
}
