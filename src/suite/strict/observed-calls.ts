import type { Invocation } from '../../base/model/invocation.js';
import { currentTurn, realNow } from '../../base/platform/clock.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { InputLog } from '../../core/streams/input-log.js';
import type { Captured } from '../../record/recording/capture.js';
import { EndOrder } from '../../replay/matching/end-order.js';
import { normalizedArgs } from '../../replay/matching/normalize.js';
import type { Values } from '../../replay/values/values.js';
import type { CallChecks } from '../index-file/call-checks.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import type { SuitePart } from '../index-file/suite-index.js';
import type { CallToPair } from '../pairing/call-pairing.js';
import { reachableFrom } from '../pairing/recorded-calls.js';
import { isFollowingCauses } from './causes.js';
import { Dependencies } from './dependencies.js';
import type { InputChange, InputFiles } from './input-files.js';
import type { Reach } from './reach.js';
import type { MachineVariables } from './variables.js';

/** One call of today's, with all that the code handed over for it. */
export interface ObservedCall extends CallToPair {
  command: SuiteCommand;
  call: Invocation;
  args: string[];
  input: InputLog;
  /** How many values its attempt had learned when it started. */
  learnedBefore: number;
  /** On a clock that ticks at each start and each end. */
  startedAt: number;
  /** In real milliseconds. */
  times: { start: number; end: number };
  /** The same for calls that start in one callback of the event loop, with its promises. */
  turn: number;
  /** While recording, the calls that the code waited for before it made this one. */
  follows: ObservedCall[];
  overlaps: boolean;
  reach: Reach;
  /** Undefined where they are too many to follow. */
  changes: InputChange[] | undefined;
  variables: Map<string, string | null>;
  isReal?: boolean;
  isLent?: boolean;
  /** It started after its test had ended. */
  isLate?: boolean;
  /** The block whose later tests went on talking to it. */
  sharedBy?: string;
  recording?: Captured;
  checks?: Pick<CallChecks, 'inputs' | 'variables' | 'varies' | 'again' | 'project'>;
  /** In replay, the stored inputs that fit, by today's path. */
  fitting?: ReadonlyMap<string, { position: number; name: string }>;
}

/** What an attempt shows of itself. */
export interface TestOrSetup {
  readonly part: SuitePart;
  readonly observed: ObservedCalls;
  /** Itself, and then those around it. */
  readonly lineage: readonly TestOrSetup[];
}

/** The calls that one attempt has made today, in the order that they started. */
export class ObservedCalls {
  readonly calls: ObservedCall[] = [];
  readonly machine: MachineVariables;
  readonly files: InputFiles;
  readonly ends = new EndOrder<ObservedCall>();
  readonly #running = new Set<ObservedCall>();
  readonly #jobs = new Set<object | undefined>();
  readonly #dependencies = new Dependencies<ObservedCall>();
  readonly #isByRule: () => boolean;
  #clock = 0;

  constructor(files: InputFiles, machine: MachineVariables, isByRule: () => boolean) {
    this.#isByRule = isByRule;
    this.machine = machine;
    this.files = files;
  }

  start(command: SuiteCommand, run: VirtualProcess, call: Invocation, input: InputLog, values: Values): ObservedCall {
    const { reach, changes } = this.files.start(run, call, command.settings, this.#isByRule());
    const variables = this.machine.changesIn(call.env);
    for (const name of command.settings.env) variables.delete(name);
    const observedCall: ObservedCall = {
      command,
      call,
      cwd: reach.cwd,
      args: normalizedArgs(command.settings.normalize, call.args),
      input,
      values,
      learnedBefore: values.ledger.learned.length,
      startedAt: ++this.#clock,
      times: { start: realNow(), end: Number.POSITIVE_INFINITY },
      turn: currentTurn(),
      follows: [],
      overlaps: this.#running.size > 0 || this.#jobs.has(run.jobs),
      reach,
      changes,
      variables,
    };
    if (isFollowingCauses()) observedCall.follows = this.#dependencies.start(observedCall, run, reach);
    this.calls.push(observedCall);
    this.#running.add(observedCall);
    if (run.jobs) this.#jobs.add(run.jobs);
    run.defer(() => {
      this.#running.delete(observedCall);
      observedCall.endedAt = ++this.#clock;
      observedCall.times.end = realNow();
    });
    return observedCall;
  }

  /** Call the result when the tool has ended. */
  runsForReal(observedCall: ObservedCall): () => void {
    observedCall.isReal = true;
    // The folders that only independent chains of calls have used.
    const earlier = reachableFrom(observedCall, ({ follows }) => follows);
    const rootsOf = (calls: readonly ObservedCall[]): string[] => calls.flatMap(({ reach }) => reach.roots);
    const unrelated = new Set(
      isFollowingCauses() ? rootsOf(this.calls.filter((other) => other.isReal && !earlier.has(other))) : [],
    );
    for (const root of rootsOf([...earlier])) unrelated.delete(root);
    return this.files.runsForReal(observedCall.reach, unrelated);
  }
}
