import type { Hash } from 'node:crypto';
import { join } from 'node:path';
import { INPUT_NAME, OUTPUT_NAMES } from '../directory/answer-files.js';
import { type Identity, keyOf } from '../directory/entry.js';
import type { JsonObject } from '../directory/json.js';
import type { TimelineStep } from '../directory/timeline.js';
import type { Stage } from '../directory/write/stage.js';
import type { Placeholders } from '../matching/placeholders.js';
import type { Replacer } from '../matching/replacer.js';
import { type Invocation, variable } from '../model/invocation.js';
import { MAX_KEPT_INPUT_BYTES, MEBIBYTE } from '../model/limits.js';
import type { Ending, OutputStream } from '../model/response.js';
import { toStatus } from '../model/signals.js';
import { builtin } from '../platform/builtins.js';
import { attempt, forEachChunk, readFile } from '../platform/files.js';
import type { Source } from '../streams/ends.js';
import type { FileSnapshot } from './file-snapshot.js';
import { MaskedFile } from './masked-file.js';
import { TimelineBuilder } from './timeline-builder.js';

const LONGEST_INLINE_TIMELINE = 40;

export interface CaptureOptions {
  placeholders: Placeholders;
  env: string[];
}

/** Writes one real run to a stage as it happens, and describes it at the end. */
export class Capture {
  readonly #stage: Stage;
  readonly #stdin: Source;
  readonly #options: CaptureOptions;
  readonly #timeline = new TimelineBuilder();
  readonly #outputs: Record<OutputStream, MaskedFile>;
  readonly #files: MaskedFile[] = [];
  readonly #maskers: Replacer[] = [];
  // Date.now, so that a clock which the test has faked is "now" here as it is on replay.
  readonly #startedAt = Date.now();
  #input: { file: MaskedFile; hash: Hash } | undefined;
  #inputEnded = false;
  #exited = false;

  constructor(stage: Stage, stdin: Source, options: CaptureOptions) {
    this.#stage = stage;
    this.#stdin = stdin;
    this.#options = options;
    this.#outputs = { stdout: this.#create(OUTPUT_NAMES.stdout), stderr: this.#create(OUTPUT_NAMES.stderr) };
  }

  started(): void {
    this.#timeline.restartClock();
  }

  input(chunk: Buffer): void {
    if (this.#exited && this.#isInteractive) return;
    if (!this.#input) {
      const hash = builtin('crypto').createHash('md5');
      this.#input = { hash, file: this.#create(INPUT_NAME, (stored) => hash.update(stored)) };
    }
    this.#input.file.write(chunk);
    this.#input.file.mark(this.#timeline.note('stdin'));
  }

  inputEnded(): void {
    if (this.#exited && this.#isInteractive) return;
    this.#inputEnded = true;
    // With no input, the end matters only where a caller chose its moment. exec never closes stdin.
    if (this.#input || (this.#isInteractive && !this.#stdin.remote && this.#timeline.hasOutput))
      this.#timeline.note('eof');
  }

  output(stream: OutputStream, chunk: Buffer): void {
    this.#outputs[stream].write(chunk);
    this.#outputs[stream].mark(this.#timeline.note(stream));
  }

  stalled(stalled: boolean): void {
    this.#timeline.stalled(stalled);
  }

  exited(): void {
    this.#exited = true;
    this.#timeline.note('exit');
  }

  finish(
    call: Invocation,
    ending: Ending,
    snapshot: FileSnapshot | undefined,
  ): { identity: Identity; answer: JsonObject } {
    for (const file of this.#files) file.finish();
    const args = call.args.map((argument) => this.#mask(argument));
    const values = this.#options.env.toSorted().map((name) => {
      const value = variable(call.env, name);
      return [name, value === undefined ? null : this.#mask(value)];
    });
    const files = snapshot ? this.#storeFiles(snapshot) : [];
    const { stdout, stderr } = this.#outputs;
    const answer = {
      exit_status: toStatus(ending),
      ...OUTPUT_NAMES,
      timeline: this.#storeTimeline(),
      files: files.length > 0 ? files : undefined,
      placeholders: this.#options.placeholders.namesUsedBy(this.#maskers),
      recorded_at: stdout.holdsTimestamp || stderr.holdsTimestamp ? new Date(this.#startedAt).toISOString() : undefined,
    };
    const env = values.length > 0 ? Object.fromEntries(values) : undefined;
    return { identity: { key: keyOf(args), args, env, inputHash: this.#input?.hash.digest('hex') }, answer };
  }

  close(): void {
    for (const file of this.#files) attempt(() => file.close());
  }

  get #isInteractive(): boolean {
    return this.#stdin.feed === 'open' || this.#stdin.feed === 'piped';
  }

  #create(name: string, observe?: (stored: Buffer) => void): MaskedFile {
    const file = new MaskedFile(this.#stage.path(name), this.#options.placeholders, observe);
    this.#files.push(file);
    if (file.masker) this.#maskers.push(file.masker);
    return file;
  }

  #mask(text: string): string {
    const masker = this.#options.placeholders.masker();
    this.#maskers.push(masker);
    return this.#options.placeholders.mask(text, masker);
  }

  #storeTimeline(): TimelineStep[] | string | undefined {
    const small = (name: string, file: MaskedFile | undefined): Buffer | undefined =>
      file && file.size > 0 && file.size <= MEBIBYTE ? readFile(this.#stage.path(name)) : undefined;
    const stored = {
      stdout: small(OUTPUT_NAMES.stdout, this.#outputs.stdout),
      stderr: small(OUTPUT_NAMES.stderr, this.#outputs.stderr),
      stdin: small(INPUT_NAME, this.#input?.file),
    };
    const isFilter = this.#inputEnded && (!this.#isInteractive || this.#timeline.inputCameFirst);
    const waits = !isFilter && (this.#input?.file.size ?? 0) <= MAX_KEPT_INPUT_BYTES;
    const timeline = this.#timeline.toTimeline(stored, waits);
    if (!timeline || timeline.length <= LONGEST_INLINE_TIMELINE) return timeline;
    this.#stage.write('timeline.json', `[\n${timeline.map((step) => `  ${JSON.stringify(step)}`).join(',\n')}\n]\n`);
    return 'timeline.json';
  }

  #storeFiles(snapshot: FileSnapshot): JsonObject[] {
    let count = 0;
    return snapshot.changes().map((change) => {
      const path = this.#mask(change.path);
      if (change.type === 'link') return { path, type: change.type, target: this.#mask(change.target) };
      if (change.type !== 'file') return { path, type: change.type };
      // Numbered, because a stored .gitignore or .git would act on the repository that holds the recording.
      const content = `file-${++count}`;
      const copy = this.#create(content);
      forEachChunk(join(snapshot.root, change.path), (chunk) => copy.write(chunk));
      copy.finish();
      return { path, type: change.type, content, executable: change.executable || undefined };
    });
  }
}
