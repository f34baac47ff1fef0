import type { SinonSpy } from 'sinon';
import { SPAWNED } from '../../base/model/args-pattern.js';
import { failure } from '../../base/model/errors.js';
import type { Environment, Invocation } from '../../base/model/invocation.js';
import type { AnswerContext, Call } from '../../base/model/public-types.js';
import type { Secrets } from '../../base/model/secrets.js';
import { libraries } from '../../base/platform/libraries.js';
import type { Origin, VirtualProcess } from '../playback/virtual-process.js';
import type { InputLog } from '../streams/input-log.js';
import { lineOf, optionsOf } from './call-origin.js';
import { changedIn, guardedVariables, INSPECT, printHooks, withHooks, withoutSecrets } from './printed-call.js';

export type LoggedCall = Call & { matched: boolean };

const DETAILS = Symbol('details');
/** A child holds its streams and, after exec, all of its output. */
const CHILDREN_KEPT = 100;

type NumberedSpy = { callIds: number[]; matchingFakes(args: unknown[]): NumberedSpy[] };

interface Details {
  command: string;
  args: string[];
  options: Origin['options'] | undefined;
  child: Origin['child'] | 'dropped';
  input: InputLog;
  messages: readonly unknown[] | undefined;
  /** Its place among the calls of all interceptors. */
  number: number;
  /** The pairs, with null bytes between them. */
  env: string;
  changed: Environment;
  parsedEnv?: Record<string, string>;
  secrets: Secrets;
}

type DetailedCall = Call & { [DETAILS]: Details };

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
    get(this: DetailedCall): Record<string, string> {
      const details = this[DETAILS];
      details.parsedEnv ??= guardedVariables(invocationOf(this), details.changed, details.secrets);
      return details.parsedEnv;
    },
  },
  // These are not enumerable, so that a call still equals an object of the other fields, as tests may expect.
  command: detail(({ command }) => command),
  messages: detail(({ messages = [] }) => messages),
  line: detail(({ options }) => options && lineOf(options)),
  options: {
    get(this: DetailedCall): Call['options'] {
      const { options, child } = this[DETAILS];
      const given = options ? optionsOf(options, child === undefined) : {};
      const shown = (): object => {
        const hide = hiderOf(this);
        const fields = Object.entries(given).map(([name, value]) => [name, name === 'env' ? this.env : value]);
        return Object.fromEntries(fields.map(([name, value]) => [name, withoutSecrets(value, hide)]));
      };
      return withHooks(given, printHooks(shown));
    },
  },
  child: detail(({ child }) => {
    if (child !== 'dropped') return child;
    throw failure('LIMIT', `only the last ${CHILDREN_KEPT} calls of an interceptor keep their child.`);
  }),
  [SPAWNED]: detail(({ options }) => options && [options.file, ...(options.args?.slice(1) ?? [])]),
  ...printHooks(function (this: DetailedCall) {
    return printed(this);
  }),
  [INSPECT]: {
    value(this: DetailedCall): object {
      return { ...printed(this), command: this.command };
    },
  },
};

/** It must not throw, or jest and vitest would print the call as it is. */
function printed(call: DetailedCall): object {
  const { cwd, signals, matched, env } = call;
  const hide = hiderOf(call);
  const input = call[DETAILS].input.overflowed ? '(too large to keep)' : withoutSecrets(call.input, hide);
  return { args: withoutSecrets(call.args, hide), cwd, signals, matched, input, env: withoutSecrets(env, hide) };
}

/** A spy that serves as an answer function prints what it was given. `env` itself stays plain, since the function may serialize it. */
export function printingAs(call: Call, context: AnswerContext): AnswerContext {
  return withHooks(
    context,
    printHooks(() => printed(call as DetailedCall)),
  );
}

function hiderOf(call: DetailedCall): (text: string) => string {
  const invocation = invocationOf(call);
  return (text) => call[DETAILS].secrets.hide(text, invocation);
}

function invocationOf({ [DETAILS]: { command, env, args }, cwd }: DetailedCall): Invocation {
  return { file: command, args, cwd, env: env.split('\0').filter(Boolean) };
}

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
  #lastChanged: Environment = [];
  #toldNumber = 0;
  readonly #secrets: Secrets;

  constructor(secrets: Secrets) {
    this.#secrets = secrets;
  }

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
  add({ file, args, cwd, env }: Invocation, input: InputLog, { signals, origin, channel }: VirtualProcess): number {
    // Most calls have the same environment, and a copy for each would dwarf the rest of the log.
    // Joined, because comparing the pairs one by one takes twice as long.
    const joined = env.join('\0');
    if (joined !== this.#lastEnv) [this.#lastEnv, this.#lastChanged] = [joined, changedIn(env)];
    const call = { args: [...args], cwd, signals, matched: true } as LoggedCall;
    Object.defineProperty(call, DETAILS, {
      value: {
        command: file,
        args: call.args,
        options: origin?.options,
        child: origin?.child,
        input,
        messages: channel?.received,
        number: callsSoFar++,
        env: this.#lastEnv,
        changed: this.#lastChanged,
        secrets: this.#secrets,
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
