import type { SinonSpy } from 'sinon';
import { SPAWNED } from '../../base/model/args-pattern.js';
import { failure } from '../../base/model/errors.js';
import { type Invocation, variables } from '../../base/model/invocation.js';
import type { Call } from '../../base/model/public-types.js';
import { libraries } from '../../base/platform/libraries.js';
import type { Origin, VirtualProcess } from '../playback/virtual-process.js';
import type { InputLog } from '../streams/input-log.js';
import { lineOf, optionsOf } from './call-origin.js';

export type LoggedCall = Call & { matched: boolean };

const DETAILS = Symbol('details');
/** A child holds its streams and, after exec, all of its output. */
const CHILDREN_KEPT = 100;
const INSPECT = Symbol.for('nodejs.util.inspect.custom');

type NumberedSpy = { callIds: number[]; matchingFakes(args: unknown[]): NumberedSpy[] };

interface Details {
  command: string;
  options: Origin['options'] | undefined;
  child: Origin['child'] | 'dropped';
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
  // These are not enumerable, so that a call still equals an object of the other fields, as tests may expect.
  command: detail(({ command }) => command),
  line: detail(({ options }) => options && lineOf(options)),
  options: detail(({ options, child }) => (options ? optionsOf(options, child === undefined) : {})),
  child: detail(({ child }) => {
    if (child !== 'dropped') return child;
    throw failure('LIMIT', `only the last ${CHILDREN_KEPT} calls of an interceptor keep their child.`);
  }),
  [SPAWNED]: detail(({ options }) => options && [options.file, ...(options.args?.slice(1) ?? [])]),
  [INSPECT]: {
    value(this: Call): Call {
      return { ...this, command: this.command };
    },
  },
};

function detail(read: (details: Details) => unknown): PropertyDescriptor {
  return {
    get(this: { [DETAILS]: Details }): unknown {
      return read(this[DETAILS]);
    },
  };
}

let callsSoFar = 0;

export class CallLog {
  readonly #calls: LoggedCall[] = [];
  #hasReader = false;
  #spy: SinonSpy<[string[]], void> | undefined;
  #lastEnv = '';
  #toldNumber = 0;

  /** Most logs are never read, so a call gets its lazy fields only once this has been asked for. */
  get calls(): readonly LoggedCall[] {
    if (!this.#hasReader) for (const call of this.#calls) Object.defineProperties(call, lazyFields);
    this.#hasReader = true;
    return this.#calls;
  }

  get spy(): SinonSpy<[string[]], void> {
    if (!this.#spy) {
      // Its own sandbox, so that the test's sinon.restore() and sinon.resetHistory() leave it alone.
      const spy = libraries
        .sinon()
        .createSandbox()
        .spy((args: string[]) => this.#renumber(args));
      this.#spy = spy;
      for (const call of this.#calls) this.#tellSpy(call);
    }
    return this.#spy;
  }

  /** Returns the call's place in `calls`. */
  add({ file, args, cwd, env }: Invocation, input: InputLog, { signals, origin }: VirtualProcess): number {
    // Most calls have the same environment, and a copy for each would dwarf the rest of the log.
    // Joined, because comparing the pairs one by one takes twice as long.
    const joined = env.join('\0');
    if (joined !== this.#lastEnv) this.#lastEnv = joined;
    const call = { args: [...args], cwd, signals, matched: true } as LoggedCall;
    Object.defineProperty(call, DETAILS, {
      value: {
        command: file,
        options: origin?.options,
        child: origin?.child,
        input,
        number: callsSoFar++,
        env: this.#lastEnv,
      } satisfies Details,
    });
    const old: Details | undefined = Reflect.get(this.#calls[this.#calls.length - CHILDREN_KEPT] ?? {}, DETAILS);
    if (old?.child) old.child = 'dropped';
    if (this.#hasReader) Object.defineProperties(call, lazyFields);
    this.#tellSpy(call);
    return this.#calls.push(call) - 1;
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
