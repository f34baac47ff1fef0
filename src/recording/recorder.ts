import { dirname } from 'node:path';
import { type Entry, type Identity, identify } from '../directory/entry.js';
import type { Index } from '../directory/open-index.js';
import { commit } from '../directory/write/commit.js';
import { createIndex } from '../directory/write/create.js';
import { Stage, stageTruncation } from '../directory/write/stage.js';
import { printable } from '../model/display.js';
import { explain } from '../model/errors.js';
import type { Invocation } from '../model/invocation.js';
import type { Ending } from '../model/response.js';
import { isFatal } from '../model/signals.js';
import { realProcess, realpath } from '../platform/builtins.js';
import { attempt } from '../platform/files.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { type RelayOptions, relay } from '../real-process/relay.js';
import type { Source } from '../streams/ends.js';
import { Capture, type CaptureOptions } from './capture.js';
import { FileSnapshot } from './file-snapshot.js';

/** Above this many answers the index is rewritten in batches, which keeps the total time linear. */
const SMALL_INDEX = 200;
const BATCH_FRACTION = 1 / 4;

export interface RecordOptions extends CaptureOptions {
  files: string[] | undefined;
  changesState?: boolean | undefined;
}

const unfinished = new Set<Recorder>();

/** Records one interceptor's calls into one index. */
export class Recorder {
  readonly #index: Index;
  readonly #cwd: string;
  readonly #options: RecordOptions;
  readonly #counts = new Map<string, { identity: Identity; count: number }>();
  readonly #running = new Set<Stage>();
  #entries: readonly Entry[];
  #uncommitted = 0;
  #batch = 1;
  #closed = false;
  #failure: Error | undefined;

  constructor(index: Index, cwd: string, options: RecordOptions) {
    this.#index = index;
    this.#cwd = cwd;
    this.#options = options;
    this.#entries = index.entries;
  }

  get failure(): Error | undefined {
    return this.#failure;
  }

  hasRecorded(entry: Entry): boolean {
    return this.#counts.size > 0 && this.#counts.has(identify(entry));
  }

  /** Runs the real command. `stored` hears which answer of which entry the run became. */
  record(
    run: VirtualProcess,
    call: Invocation,
    options: RelayOptions & { stdin: Source },
    stored: (identity: Identity, position: number) => void,
  ): void {
    let stage: Stage;
    let capture: Capture;
    let snapshot: FileSnapshot | undefined;
    try {
      snapshot = this.#snapshot(run, call);
      createIndex(this.#index.file);
      stage = new Stage(this.#index);
      this.#running.add(stage);
      run.defer(() => this.#running.delete(stage) && stage.discard());
      capture = new Capture(stage, options.stdin, this.#options);
      run.defer(() => capture.close());
    } catch (error) {
      // Before the command has had any effect, so failing the call loses nothing.
      throw this.#explain(error);
    }
    this.#watchExit(true);
    run.defer(() => this.#closed && this.#running.size === 0 && this.#watchExit(false));

    let failure: Error | undefined;
    const guarded =
      <Parameters extends unknown[]>(task: (...parameters: Parameters) => void) =>
      (...parameters: Parameters): void => {
        try {
          if (!failure && !run.outcome) task(...parameters);
        } catch (error) {
          failure = this.#explain(error);
          this.#failure ??= failure;
        }
      };
    const store = guarded((ending: Ending) => {
      const { identity, answer } = capture.finish(call, ending, snapshot);
      const id = identify(identity);
      const position = this.#counts.get(id)?.count ?? 0;
      stage.finish(identity, { ...answer, changes_state: this.#options.changesState }, { position });
      this.#running.delete(stage);
      this.#counts.set(id, { identity, count: position + 1 });
      if (++this.#uncommitted >= this.#batch || this.#closed) this.#commit();
      if (this.#closed) this.#dropUnusedAnswers();
      result = { identity, position };
    });
    const cutShort: string[] = [];
    let result: { identity: Identity; position: number } | undefined;
    relay(run, call, {
      ...options,
      observer: {
        started: () => capture.started(),
        input: guarded((chunk) => capture.input(chunk)),
        inputEnded: guarded(() => capture.inputEnded()),
        inputRefused() {},
        output: guarded((name, chunk) => (name === 'stdout' || name === 'stderr') && capture.output(name, chunk)),
        outputEnded() {},
        outputBroken: () => void cutShort.push('broken'),
        signalled: (signal) => void (isFatal(signal) && cutShort.push(signal)),
        leftBehind() {},
        stalled: (stalled) => capture.stalled(stalled),
        exited: () => capture.exited(),
        completed: (ending) => {
          if ('spawnError' in ending || cutShort.length > 0) return;
          store(ending);
          // Until restore, a failed write is restore's to report. After it, only the call is left.
          if (failure && this.#closed) throw failure;
          if (result) stored(result.identity, result.position);
        },
      },
    });
  }

  /** Puts every finished recording in the index, and throws if any could not be written. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    if (this.#running.size === 0) this.#watchExit(false);
    try {
      if (this.#uncommitted > 0) this.#commit();
      if (this.#running.size === 0) this.#dropUnusedAnswers();
    } catch (error) {
      this.#failure ??= this.#explain(error);
    }
    if (this.#failure) throw this.#failure;
  }

  #commit(): void {
    this.#entries = commit(this.#index.file, this.#cwd);
    const answers = this.#entries.reduce((sum, entry) => sum + entry.answers.length, 0);
    this.#batch = answers > SMALL_INDEX ? answers * BATCH_FRACTION : 1;
    this.#uncommitted = 0;
  }

  /** An earlier recording may have had a longer sequence. */
  #dropUnusedAnswers(): void {
    const overlong = this.#entries.flatMap((entry) => {
      const recorded = entry.answers.length > 1 ? this.#counts.get(identify(entry)) : undefined;
      return recorded && recorded.count < entry.answers.length ? [recorded] : [];
    });
    for (const { identity, count } of overlong) stageTruncation(this.#index, identity, count);
    if (overlong.length > 0) this.#commit();
  }

  #snapshot({ stdio }: VirtualProcess, call: Invocation): FileSnapshot | undefined {
    const { files } = this.#options;
    if (!files?.length) return undefined;
    const { file, responseDir, inputDir } = this.#index;
    const home = dirname(file);
    const own = [file, `${file}.lock`, responseDir, inputDir].map((path) =>
      path.replace(home, () => attempt(() => realpath(home)) ?? home),
    );
    return new FileSnapshot(call.cwd, files, [...own, stdio.stdout.identity ?? '', stdio.stderr.identity ?? '']);
  }

  #explain(error: unknown): Error {
    return this.#options.placeholders.hideIn(explain(error, `cannot record into ${printable(this.#index.file)}`));
  }

  #watchExit(watch: boolean): void {
    if (watch) unfinished.add(this);
    else unfinished.delete(this);
    realProcess.off('exit', Recorder.#closeAll);
    if (unfinished.size > 0) realProcess.on('exit', Recorder.#closeAll);
  }

  /** For a test that never restores. */
  static #closeAll(): void {
    for (const recorder of [...unfinished]) {
      for (const stage of recorder.#running) stage.discard();
      recorder.#running.clear();
      try {
        recorder.close();
      } catch (error) {
        realProcess.stderr.write(`${(error as Error).message}\n`);
        realProcess.exitCode ||= 1;
      }
    }
  }
}
