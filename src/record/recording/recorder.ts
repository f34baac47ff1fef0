import { printable, showArgument } from '../../base/model/display.js';
import { explain, failure, warn } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import { atExit } from '../../base/platform/at-exit.js';
import { realProcess } from '../../base/platform/builtins.js';
import type { Cancel } from '../../base/platform/clock.js';
import { basename } from '../../base/platform/path.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { Source } from '../../core/streams/ends.js';
import type { Observer } from '../../processes/real-process/observer.js';
import { type RelayOptions, relay } from '../../processes/real-process/relay.js';
import type { Identity } from '../../replay/directory/entry.js';
import { Company } from '../../replay/matching/directory-order.js';
import type { Values } from '../../replay/values/values.js';
import { CallFiles } from '../files/call-files.js';
import { Capture, type Captured, type CaptureOptions } from './capture.js';
import { NormalizeError } from './input-capture.js';
import { describeUnmaskable, failedWithoutTerminal, hasTerminal } from './notices.js';
import { hasLearnedSecret, scrubRecording } from './scrub.js';
import type { Reservation, Store } from './store.js';

export interface RecordOptions extends CaptureOptions {
  /** For the command line, where a signal or a failure to start is an accident and not part of a test. */
  onlyWholeRuns?: boolean | undefined;
}

export interface RecordRequest {
  run: VirtualProcess;
  call: Invocation;
  /** Given where the call's files have been looked at already. */
  files?: CallFiles;
  /** Takes the call's place in the store. */
  reserve(): Reservation;
  relay: RelayOptions & { stdin: Source };
  /** Hears which answer of which entry the run became. */
  stored?(identity: Identity, position: number): void;
}

/** Runs one interceptor's calls for real, and gives what they did to a store. */
export class Recorder<Kind extends Store = Store> {
  readonly store: Kind;
  readonly #options: RecordOptions;
  readonly #values: Values;
  /** For each call in flight, the function that stores it as far as it has come. */
  readonly #running = new Map<Reservation, () => void>();
  /** For each call that is not on disk yet, the function that masks it again if a later call has shown a secret. */
  readonly #revisions = new Map<Reservation, () => void>();
  readonly #told = new Set<string>();
  #closed = false;
  #failure: Error | undefined;
  #cancelAtExit: Cancel | undefined;

  constructor(store: Kind, options: RecordOptions, values: Values) {
    this.store = store;
    this.#options = options;
    this.#values = values;
  }

  get failure(): Error | undefined {
    return this.#failure;
  }

  get isBusy(): boolean {
    return this.#running.size > 0;
  }

  record(request: RecordRequest): void {
    const { run, call, relay: relayOptions, stored } = request;
    const values: Values = { ...this.#values, call, discovers: true };
    const { reservation, capture, files } = values.folders.holding(() => this.#prepare(request, values));
    const describe = (outcome: Parameters<Capture['describe']>[0]): Captured => {
      files?.lookAgain();
      reservation.prepare?.();
      const known = values.ledger.learned.length;
      const first = values.folders.holding(() => capture.describe(outcome));
      // A secret that one part of the call gave away may also be in a part that was masked before it.
      const recording = hasLearnedSecret(values, known) ? capture.describe(outcome) : first;
      for (const message of describeUnmaskable(basename(call.file), recording, values, this.store.file))
        this.#tell(message);
      if (!this.store.writesAtOnce) this.#revisions.set(reservation, this.#revisionOf(recording, reservation));
      return recording;
    };
    let failure: Error | undefined;
    const guard = <Result>(task: () => Result): Result | undefined => {
      try {
        return failure ? undefined : task();
      } catch (error) {
        if (error instanceof NormalizeError) throw error.cause;
        failure = this.#explain(error);
        this.#failure ??= failure;
        return undefined;
      }
    };
    this.#running.set(
      reservation,
      () => this.#options.onlyWholeRuns || guard(() => reservation.put(describe(undefined))),
    );
    this.#cancelAtExit ??= atExit(this.#closeAtExit);
    run.defer(() => {
      this.#running.delete(reservation);
      failure = undefined;
      guard(() => reservation.release());
      if (this.#closed) this.#stopWatchingExit();
    });

    const wasGivenTerminal = hasTerminal(run.stdio);
    const completed: Observer['completed'] = (outcome) => {
      if (this.#options.onlyWholeRuns && ('spawnError' in outcome || run.signals.length > 0)) return;
      const recording = guard(() => describe(outcome));
      if ('exitCode' in outcome && outcome.exitCode !== 0 && wasGivenTerminal)
        this.#tell(failedWithoutTerminal(call.file));
      const position = recording && guard(() => reservation.put(recording));
      // restore() reports a write that failed. If it has already run, the error can only go to this call.
      if (failure && this.#closed) throw failure;
      if (recording && position !== undefined && !recording.spawnError) stored?.(recording.identity, position);
    };
    const observer: Observer = {
      started: () => capture.started(),
      input: (chunk) => guard(() => capture.input(chunk)),
      inputEnded: () => guard(() => capture.inputEnded()),
      inputWasOnly: (read) => guard(() => capture.inputWasOnly(read)),
      inputRefused: () => capture.inputRefused(),
      output: (name, chunk) => guard(() => capture.output(name, chunk)),
      outputEnded: (name) => capture.outputEnded(name),
      outputWasClosed: (name) => capture.outputWasClosed(name),
      outputBroken: (name) => capture.outputBroken(name),
      stalled: (stalled) => capture.stalled(stalled),
      signalled: (signal) => guard(() => capture.signalled(signal)),
      message() {
        throw cannotRecordMessages(call);
      },
      exited: (ending) => capture.exited(ending),
      leftBehind: () => guard(() => capture.leftBehind()),
      watches: {
        folders: capture.watchedPaths,
        stayedBusy: (seconds) =>
          this.#tell(
            `${basename(call.file)} left a process that was still working after ${seconds} s, so its files may be recorded half done.`,
          ),
      },
      completed,
    };
    if (!run.loop.blocking) run.loop.later(() => capture.hadTurn());
    relay(run, call, { ...relayOptions, observer });
  }

  storeUnfinished(): void {
    for (const store of this.#running.values()) store();
  }

  /** Stores every call, those in flight as far as they have come, and throws if any could not be. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#stopWatchingExit();
    this.storeUnfinished();
    try {
      for (const revise of this.#revisions.values()) revise();
      this.#revisions.clear();
      this.store.close(!this.#failure);
    } catch (error) {
      this.#failure ??= this.#explain(error);
    }
    if (this.#failure) throw this.#failure;
  }

  /** Runs before the command starts, so an error here fails the call without losing any of its effects. */
  #prepare(
    request: RecordRequest,
    values: Values,
  ): { reservation: Reservation; capture: Capture; files: CallFiles | undefined } {
    const [{ run, call }, { stdin }, options] = [request, request.relay, this.#options];
    let reservation: Reservation | undefined;
    try {
      reservation = request.reserve();
      const files =
        request.files ?? (options.files?.length ? new CallFiles(run, call, options.env, values.folders) : undefined);
      for (const path of files ? this.store.ownPaths : []) files?.notTheTools.add(path);
      const capture = new Capture({
        call,
        stdin,
        options,
        values,
        company: Company.of(run, values.ledger),
        files,
        newFile: reservation.newFile,
        warn: this.#tell,
      });
      return { reservation, capture, files };
    } catch (error) {
      reservation?.release();
      throw this.#explain(error);
    }
  }

  #revisionOf(recording: Captured, reservation: Reservation): () => void {
    const known = this.#values.ledger.learned.length;
    return () => {
      const scrubbed =
        hasLearnedSecret(this.#values, known) && scrubRecording(recording, this.#values, reservation.newFile);
      if (scrubbed) reservation.put({ ...recording, ...scrubbed });
    };
  }

  readonly #tell = (message: string): void => {
    if (!this.#told.has(message)) warn(this.#values.placeholders.hide(message, this.#values.ledger));
    this.#told.add(message);
  };

  #explain(error: unknown): Error {
    const { placeholders, ledger } = this.#values;
    return placeholders.hideIn(explain(error, `cannot record into ${printable(this.store.file)}`), ledger);
  }

  #stopWatchingExit(): void {
    if (this.isBusy) return;
    this.#cancelAtExit?.();
    this.#cancelAtExit = undefined;
  }

  /** For a test that never restores, or leaves a command running. */
  readonly #closeAtExit = (): void => {
    try {
      this.close();
      for (const reservation of this.#running.keys()) reservation.release();
    } catch (error) {
      warn((error as Error).message);
      realProcess.exitCode ||= 1;
    }
  };
}

function cannotRecordMessages({ file }: Invocation): Error {
  return failure(
    'UNSUPPORTED',
    `${showArgument(file)} was stopped and not stored, since messages and a disconnect on an 'ipc' channel cannot be recorded. ` +
      'Answer it in code, with { messages } or hold().',
  );
}
