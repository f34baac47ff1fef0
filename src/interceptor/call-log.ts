import type { SinonSpy } from 'sinon';
import { type Invocation, variables } from '../model/invocation.js';
import type { Call } from '../model/public-types.js';
import { libraries } from '../platform/libraries.js';
import type { InputLog } from '../playback/input.js';

export type LoggedCall = Call & { matched: boolean };

const DETAILS = Symbol('details');
const INSPECT = Symbol.for('nodejs.util.inspect.custom');

type NumberedSpy = { callIds: number[]; matchingFakes(args: unknown[]): NumberedSpy[] };

interface Details {
  input: InputLog;
  /** Its place among the calls of all interceptors. */
  number: number;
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

let callsSoFar = 0;

export class CallLog {
  readonly calls: LoggedCall[] = [];
  #spy: SinonSpy<[string[]], void> | undefined;
  #lastEnv = '';
  #toldNumber = 0;

  get spy(): SinonSpy<[string[]], void> {
    if (!this.#spy) {
      // Its own sandbox, so that the test's sinon.restore() and sinon.resetHistory() leave it alone.
      const spy = libraries
        .sinon()
        .createSandbox()
        .spy((args: string[]) => this.#renumber(args));
      this.#spy = spy;
      for (const call of this.calls) this.#tellSpy(call);
    }
    return this.#spy;
  }

  add({ args, cwd, env }: Invocation, input: InputLog, signals: string[]): LoggedCall {
    // Most calls have the same environment, and a copy for each would dwarf the rest of the log.
    // Joined, because comparing the pairs one by one takes twice as long.
    const joined = env.join('\0');
    if (joined !== this.#lastEnv) this.#lastEnv = joined;
    const call = { args: [...args], cwd, signals, matched: true };
    Object.defineProperty(call, DETAILS, {
      value: { input, number: callsSoFar++, env: this.#lastEnv } satisfies Details,
    });
    this.calls.push(Object.defineProperties(call, lazyFields) as LoggedCall);
    this.#tellSpy(call as LoggedCall);
    return call as LoggedCall;
  }

  #tellSpy(call: LoggedCall): void {
    this.#toldNumber = (Reflect.get(call, DETAILS) as Details).number;
    this.#spy?.call(undefined, call.args);
  }

  /** `calledBefore` compares numbers that sinon gives out by sandbox, and only once the spy has been asked for. */
  #renumber(args: string[]): void {
    const spy = this.#spy as unknown as NumberedSpy;
    for (const { callIds } of [spy, ...spy.matchingFakes([args])]) callIds[callIds.length - 1] = this.#toldNumber;
  }
}
