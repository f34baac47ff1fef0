import { type Invocation, variable } from '../../base/model/invocation.js';
import { MAX_KEPT_INPUT_BYTES, MEBIBYTE } from '../../base/model/limits.js';
import { type Ending, OUTPUT_STREAMS, type OutputName } from '../../base/model/response.js';
import { toStatus } from '../../base/model/signals.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { processTime } from '../../base/platform/file-clock.js';
import { realPathOf } from '../../base/platform/files.js';
import { sep } from '../../base/platform/path.js';
import type { Source } from '../../core/streams/ends.js';
import type { CallTimes } from '../../replay/directory/call-times.js';
import { keyOf } from '../../replay/directory/entry.js';
import type { Company } from '../../replay/matching/directory-order.js';
import { endsByItself } from '../../replay/matching/end-order.js';
import { type Normalize, normalizedArgs } from '../../replay/matching/normalize.js';
import { CallMasker } from '../../replay/values/call-masker.js';
import type { Values } from '../../replay/values/values.js';
import type { CallFiles } from '../files/call-files.js';
import type { PathPatterns } from '../files/path-patterns.js';
import { hashOf } from '../write/content.js';
import type { RecordedFile, Recording } from '../write/recording.js';
import { FileCapture } from './file-capture.js';
import { InputCapture } from './input-capture.js';
import type { Moment } from './session-files.js';
import { Spool } from './spool.js';
import { TimelineBuilder } from './timeline-builder.js';

export interface CaptureOptions {
  clock?: 'recorded' | 'real' | undefined;
  env: string[];
  files: string[] | 'auto' | undefined;
  alsoFiles?: readonly string[];
  exceptFiles?: PathPatterns | undefined;
  normalize: Normalize | undefined;
}

export interface CaptureRequest {
  call: Invocation;
  stdin: Source;
  options: CaptureOptions;
  values: Values;
  company: Company;
  files: CallFiles | undefined;
  /** A path for content that is too large for memory. */
  newFile(): string;
  warn(message: string): void;
}

/** A recording, with what the call looked like before anything in it was learned. */
export type Captured = Recording & {
  times?: CallTimes;
  hasOverlapped?: boolean;
  literal: { args: string[]; inputHash: string | undefined };
};

/** Watches one real run, and describes it in stored form. */
export class Capture {
  readonly #request: CaptureRequest;
  readonly #timeline = new TimelineBuilder();
  readonly #masker: CallMasker;
  readonly #cwd: string;
  readonly #outputs = new Map<OutputName, Spool>();
  #input: InputCapture;
  readonly #files: FileCapture | undefined;
  readonly #changes: RecordedFile[] = [];
  // Date.now, so that a clock which the test has faked is "now" here as it is on replay.
  readonly #startedAt = Date.now();
  readonly #start = processTime();
  #inputBeforeOutput = 0;
  #inputEnded = false;
  /** When the caller closed a stdin that it had not written to, if the command had done nothing by then. */
  #closedEmpty: 'at once' | 'later' | undefined;
  #hasHadTurn = false;
  /** Whether it has printed while its stdin was open, after some input. */
  #isSession = false;
  #ending: Ending | undefined;
  #endedFirst: string | undefined;

  constructor(request: CaptureRequest) {
    const { call, options, values, files, newFile } = request;
    this.#request = request;
    // The call is masked at its start, so that labels are numbered in the order that calls start. The folder has a
    // masker of its own, because an answer lists only the labels that it uses.
    const [forFolder, cwd] = [new CallMasker(values), realPathOf(call.cwd)];
    forFolder.learnPath(cwd);
    this.#cwd = forFolder.text(cwd, 'call').split(sep).join('/');
    this.#masker = new CallMasker(values);
    this.#masker.learnPath(cwd);
    for (const argument of normalizedArgs(options.normalize, call.args)) this.#masker.text(argument, 'call');
    for (const name of options.env.toSorted()) this.#masker.text(variable(call.env, name) ?? '', 'call');
    if (options.normalize) for (const argument of call.args) this.#masker.learn(argument);

    this.#input = new InputCapture(this.#masker, newFile, options.normalize);
    for (const name of OUTPUT_STREAMS) this.#spool(name);
    const { files: watched = [], alsoFiles: also = [], exceptFiles: except } = options;
    if (files && watched.length > 0)
      this.#files = new FileCapture({ ...request, files, watched, also, except, masker: this.#masker });
  }

  get watchedPaths(): string[] {
    return this.#files?.watchedPaths ?? [];
  }

  started(): void {
    this.#timeline.restartClock();
  }

  /** The code that started the command has given way to the event loop. */
  hadTurn(): void {
    this.#hasHadTurn = true;
  }

  input(chunk: Buffer): void {
    if (this.#ending && this.#isInteractive) return;
    if (this.#isInteractive && this.#timeline.endsWithOutput) this.#checkFiles();
    this.#files?.hear(chunk, this.#input.size - this.#inputBeforeOutput);
    this.#input.write(chunk);
    this.#timeline.note({ type: 'read', end: this.#input.size });
  }

  inputEnded(): void {
    if (this.#ending && this.#isInteractive) return;
    this.#inputEnded = true;
    if (this.#timeline.isEmpty && this.#isCallersStdin) this.#closedEmpty = this.#hasHadTurn ? 'later' : 'at once';
    // Replay waits for the end of empty input only if the caller chose its moment: exec never closes it.
    const isChosen = this.#isInteractive && !this.#request.stdin.remote && this.#timeline.hasOutput;
    if (isChosen && this.#timeline.endsWithOutput) this.#checkFiles();
    if (this.#input.size > 0 || isChosen || this.#closedEmpty === 'later') this.#timeline.note({ type: 'eof' });
  }

  inputWasOnly(read: Buffer): void {
    this.#input = new InputCapture(this.#masker, this.#request.newFile, this.#request.options.normalize);
    if (read.length > 0) this.#input.write(read);
    this.#inputEnded = false;
    this.#timeline.cutInput(read.length);
  }

  inputRefused(): void {
    this.#timeline.note({ type: 'refused' });
  }

  output(stream: OutputName, chunk: Buffer): void {
    const spool = this.#spool(stream);
    // Output this large is masked before the call ends, so values that it may repeat from the input are learned first.
    if (spool.size + chunk.length >= MEBIBYTE) this.#input.learn();
    if (this.#isInteractive) this.#inputBeforeOutput = this.#input.size;
    spool.write(chunk);
    this.#timeline.note({ type: 'write', stream, end: spool.size });
    this.#isSession ||= this.#isInteractive && this.#input.size > 0 && !this.#inputEnded;
    if (this.#isSession && this.#files?.replied()) this.#checkFiles('reply');
  }

  outputEnded(stream: OutputName): void {
    this.#timeline.note({ type: 'close', stream });
  }

  outputWasClosed(stream: OutputName): void {
    this.#timeline.closedEarly.add(stream);
  }

  outputBroken(stream: OutputName): void {
    this.#timeline.note({ type: 'broken', step: { broken: stream } });
  }

  stalled(stalled: boolean): void {
    this.#timeline.stalled(stalled);
  }

  signalled(signal: string): void {
    this.#checkFiles();
    this.#timeline.note({ type: 'signal', step: { signal } });
  }

  exited(ending: Ending): void {
    this.#ending = ending;
    this.#endedFirst = this.#request.company.endedFirst;
    this.#timeline.note({ type: 'exit' });
  }

  leftBehind(): void {
    this.#checkFiles();
    this.#timeline.note({ type: 'left-behind' });
  }

  /** Without an outcome, describes a run that is still going, and can be asked again. */
  describe(outcome: Ending | { spawnError: string } | undefined): Captured {
    const { call, options, values, company } = this.#request;
    const masker = this.#masker;
    const times = { start: this.#start, end: processTime() };
    const spawnError = outcome && 'spawnError' in outcome ? outcome.spawnError : undefined;
    const isFilter = this.#inputEnded && (!this.#isInteractive || this.#timeline.inputCameFirst);
    const waits = (!isFilter || this.#closedEmpty === 'later') && this.#input.size <= MAX_KEPT_INPUT_BYTES;
    const isClosed = this.#closedEmpty !== undefined || this.#request.stdin.feed === 'whole';
    const { args: matched, stdin } = this.#input.read(
      call.args,
      waits ? this.#timeline.readEnds : undefined,
      spawnError !== undefined || !outcome,
    );
    const args = matched.map((argument) => masker.text(argument, 'call'));
    const env = options.env.toSorted().map((name) => {
      const value = variable(call.env, name);
      return [name, value === undefined ? null : masker.text(value, 'call')];
    });
    const outputs = Object.fromEntries([...this.#outputs].map(([name, spool]) => [name, spool.read()]));
    const files = [...this.#changes, ...(spawnError ? [] : (this.#files?.take('end') ?? []))];
    const ending = (outcome as Ending | undefined) ?? this.#ending;
    const timeline = this.#timeline.toTimeline({ ...outputs, stdin }, waits, ending !== undefined);
    company.key = keyOf(args);
    return {
      identity: {
        key: company.key,
        args,
        env: env.length > 0 ? Object.fromEntries(env) : undefined,
        cwd: this.#cwd,
        program: spawnError && /[\\/]/.test(call.file) ? new CallMasker(values).text(call.file, 'call') : undefined,
        inputHash: stdin && hashOf(stdin.content, 'md5'),
      },
      literal: {
        args: call.args.map((argument) => values.placeholders.mask(argument)),
        inputHash: this.#input.literalHash,
      },
      input: stdin?.content,
      outputs: Object.fromEntries(Object.entries(outputs).map(([name, { content }]) => [name, content])),
      // For a reader of the plain fields: what a shell would say of a failure to start, and of a run that was cut off.
      status: spawnError ? (spawnError === 'ENOENT' ? 127 : 126) : toStatus(ending ?? { signal: 'SIGTERM' }),
      spawnError,
      unfinished: !outcome,
      stdinClosed: stdin || spawnError || !this.#isCallersStdin ? undefined : isClosed,
      endedFirst: endsByItself({ timeline, unfinished: !outcome }) ? this.#endedFirst : undefined,
      hasOverlapped: company.hasOverlapped,
      timeline,
      files,
      placeholders: masker.labels,
      samples: { ...masker.samples },
      kept: masker.kept,
      windows: WINDOWS,
      times,
      clock: options.clock === 'recorded' ? times : undefined,
      recordedAt: Object.values(outputs).some(({ holdsTimestamp }) => holdsTimestamp)
        ? new Date(this.#startedAt).toISOString()
        : undefined,
    };
  }

  /** Whether an inherited stdin is open depends on how the tests were started, and not on the code. */
  get #isCallersStdin(): boolean {
    const { remote, shared } = this.#request.stdin;
    return !remote && !shared;
  }

  get #isInteractive(): boolean {
    const { feed } = this.#request.stdin;
    return feed === 'open' || feed === 'piped';
  }

  #spool(name: OutputName): Spool {
    const spool = this.#outputs.get(name) ?? new Spool(this.#masker, 'answer', this.#request.newFile);
    this.#outputs.set(name, spool);
    return spool;
  }

  /** The caller is about to act, perhaps on files that the tool will change again. */
  #checkFiles(moment: Moment = 'caller'): void {
    const changes = this.#files?.take(moment) ?? [];
    for (const change of changes) this.#changes.push(change);
    if (changes.length > 0) this.#timeline.noteFiles(changes.length);
  }
}
