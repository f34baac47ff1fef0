import { toError } from '../../base/model/errors.js';
import { isThenable } from '../../base/model/usage.js';
import { timers } from '../../base/platform/builtins.js';
import { errorCode } from '../../base/platform/files.js';
import { runAs } from './current-test.js';
import type { TestAttempt } from './test-attempt.js';

/** Time for code that met a failed call to run its own `finally` blocks, which must not overlap with the next test. */
const GRACE_MILLISECONDS = 250;

export type Done = (error?: unknown) => void;

export interface StepParts {
  /** The runner's own object for the test, or for the block whose hook this is. */
  owner: object;
  /** Only a test's own function fails for a call whose error the code has swallowed. A hook leaves that to the test. */
  isBody: boolean;
  attempt(): TestAttempt | undefined;
  /** The messages that the runner has been given. */
  shown: Set<string>;
  ended(hasFailed: boolean): void;
}

/** One run of a test's function or of a hook. It puts a failed call ahead of the errors and the waits that follow from it. */
export class Step {
  readonly parts: StepParts;
  /** Makes the runner end the step with this error. */
  interrupt: ((error: Error) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;

  constructor(parts: StepParts) {
    this.parts = parts;
  }

  /** Hears that a call has failed. Code that swallows the error may wait for an answer that never comes. */
  alert(): void {
    this.#timer ??= timers.setTimeout(() => {
      const error = this.#error(false);
      if (error) this.interrupt?.(error);
    }, GRACE_MILLISECONDS);
  }

  /** Returns the error to give the runner in place of the step's own outcome, if a call has failed. */
  end(hasFailed: boolean, thrown?: unknown): Error | undefined {
    if (this.#hasEnded) return undefined;
    this.abandon(hasFailed);
    const error = hasFailed || this.parts.isBody ? this.#error(hasFailed) : undefined;
    return error && thrown !== undefined ? withOrigin(error, toError(thrown)) : error;
  }

  abandon(hasFailed = true): void {
    this.#hasEnded = true;
    timers.clearTimeout(this.#timer);
    this.parts.ended(hasFailed);
  }

  /** Runs a function that returns a promise or nothing, or else one that reports to `done`. */
  run(task: (done?: Done) => unknown, done?: Done): unknown {
    const fail = (thrown: unknown): never => {
      throw this.end(true, thrown) ?? thrown;
    };
    const pass = (value: unknown): unknown => {
      throwIfAny(this.end(false));
      return value;
    };
    let result: unknown;
    try {
      result = runAs(this.parts.owner, () => task(done && this.#follow(done)));
    } catch (thrown) {
      fail(thrown);
    }
    if (done) return result;
    if (!isThenable(result)) return pass(result);
    return new Promise((resolve, reject) => {
      this.interrupt = reject;
      (result as Promise<unknown>).then(resolve, reject);
    }).then(pass, fail);
  }

  #follow(done: Done): Done {
    let isInterrupted = false;
    this.interrupt = (error) => {
      isInterrupted = true;
      done(this.end(true) ?? error);
    };
    // A proxy, since jest hangs `fail` on its callback.
    return new Proxy(done, {
      apply: (_done, _self, [thrown]) => isInterrupted || done(this.end(Boolean(thrown), thrown) ?? thrown),
    });
  }

  /** A test that fails may owe that to a call of its set-up. */
  #error(withSetup: boolean): Error | undefined {
    const errors: Error[] = [];
    for (let attempt = this.parts.attempt(); attempt; attempt = withSetup ? attempt.parent : undefined)
      errors.unshift(...attempt.failedCalls());
    const unseen = errors.filter(({ message }) => !this.parts.shown.has(message));
    if (this.#hasEnded) for (const { message } of unseen) this.parts.shown.add(message);
    return combined(unseen);
  }
}

/** Keeps what the step itself threw: its stack if it is that same failure, and otherwise the whole of it, as the cause. */
function withOrigin(error: Error, thrown: Error): Error {
  const result = Object.assign(new Error(error.message), { code: errorCode(error) });
  // execa wraps the error of a call in one of its own.
  const { originalMessage } = thrown as { originalMessage?: string };
  if (!error.message.includes(String(originalMessage || thrown.message).replace(/^cli-replay: /, '')))
    return Object.defineProperty(result, 'cause', { value: thrown, configurable: true, writable: true });
  const frames = thrown.stack?.match(/(?:\n +at .*)+$/)?.[0];
  return frames ? Object.assign(result, { stack: `Error: ${error.message}${frames}` }) : result;
}

export function throwIfAny(error: Error | undefined): void {
  if (error) throw error;
}

export function combined(errors: Error[]): Error | undefined {
  const [first] = errors;
  const messages = [...new Set(errors.map(({ message }) => message))];
  return first && messages.length > 1
    ? Object.assign(new Error(messages.join('\n\n')), { code: errorCode(first) })
    : first;
}
