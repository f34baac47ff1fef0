import type { SinonSpy } from 'sinon';
import { type Invocation, variables } from '../model/invocation.js';
import type { Call } from '../model/public-types.js';
import { libraries } from '../platform/libraries.js';
import type { InputLog } from '../playback/input.js';

export type LoggedCall = Call & { matched: boolean };

const DETAILS = Symbol('details');
const INSPECT = Symbol.for('nodejs.util.inspect.custom');

interface Details {
  input: InputLog;
  /** The pairs, with null bytes between them. */
  env: string;
  parsedEnv?: Record<string, string>;
}

// Shared accessors keep every call a plain object of one shape, and spare most calls the parsing of their environment.
const lazyFields: PropertyDescriptorMap = {
  input: {
    enumerable: true,
    get(this: { [DETAILS]: Details }): Buffer | undefined {
      return this[DETAILS].input.bytes();
    },
  },
  env: {
    enumerable: true,
    get(this: { [DETAILS]: Details }): Record<string, string> {
      this[DETAILS].parsedEnv ??= variables(this[DETAILS].env.split('\0').filter(Boolean));
      return this[DETAILS].parsedEnv;
    },
  },
  [INSPECT]: {
    value(this: Call): Call {
      return { ...this };
    },
  },
};

export class CallLog {
  readonly calls: LoggedCall[] = [];
  #spy: SinonSpy<[string[]], void> | undefined;
  #lastEnv = '';

  get spy(): SinonSpy<[string[]], void> {
    if (!this.#spy) {
      // Its own sandbox, so that the test's sinon.restore() and sinon.resetHistory() leave it alone.
      this.#spy = libraries.sinon().createSandbox().spy() as SinonSpy<[string[]], void>;
      for (const { args } of this.calls) this.#spy.call(undefined, args);
    }
    return this.#spy;
  }

  add({ args, cwd, env }: Invocation, input: InputLog, signals: string[]): LoggedCall {
    // Most calls have the same environment, and a copy for each would dwarf the rest of the log.
    // Joined, because comparing the pairs one by one takes twice as long.
    const joined = env.join('\0');
    if (joined !== this.#lastEnv) this.#lastEnv = joined;
    const call = { args: [...args], cwd, signals, matched: true };
    Object.defineProperty(call, DETAILS, { value: { input, env: this.#lastEnv } satisfies Details });
    this.calls.push(Object.defineProperties(call, lazyFields) as LoggedCall);
    this.#spy?.call(undefined, call.args);
    return call as LoggedCall;
  }
}
