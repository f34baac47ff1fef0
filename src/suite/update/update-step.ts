import { commandName } from '../../base/model/command-name.js';
import { failure } from '../../base/model/errors.js';
import { findProgram } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { Mode } from '../../base/model/public-types.js';
import { shortHash } from '../../base/model/short-hash.js';
import { builtin, realProcess } from '../../base/platform/builtins.js';
import { readFile, realPathOf, replaceFile, statOf, tolerate } from '../../base/platform/files.js';
import { join, resolve } from '../../base/platform/path.js';
import { statusOf } from '../../base/platform/procfs.js';
import { OWN_THREAD } from '../../processes/real-process/worker-thread.js';
import type { CallTimes } from '../../replay/directory/call-times.js';
import { type Channel, decrypt, encrypt, sendEvent } from '../channel/update-channel.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import { type AttemptEvent, involvesTool, type Run, type UpdateEvent } from './events.js';
import { HiddenTools } from './hidden-tools.js';
import { type ProjectPlan, ProjectWrites } from './project-writes.js';
import type { FirstRun } from './varying-values.js';

export const UNITS_FILE = 'units.json';
/** These start no other program, so they cannot have started a tool. */
const STARTS_NOTHING =
  /^(?:cat|chmod|cp|cut|echo|esbuild|grep|head|ln|ls|mkdir|mv|rm|sleep|sort|tail|tee|touch|tr|uniq|wc|which)$/;
/** A shell line that starts the program which is its first word, and nothing else. */
const ONE_COMMAND = /^(?!(?:exec|eval|command|source|time|\.) )([\w./-]+)(?: [^;&|`$()\n]*)?$/;

/** What `update` asks of one run of the tests. */
export interface Plan extends Channel, ProjectPlan, Pick<Run, 'step' | 'records'> {
  /** For learning: the kinds of list whose order has varied in some test. */
  inAnyOrder?: string[];
  /** Set if the clock is ahead: the files that were written since this time look newer by so much, as `Date` does. */
  filesAhead?: [since: number, offset: number];
  /** For a replay: the tools stay on PATH behind tripwires, as they do in learning. */
  hasStandIns?: boolean;
  /** For learning: leaves a recorded clock at its very time. */
  isClockExact?: boolean;
  /** Private, and removed at the end. */
  folder: string;
}

/** What the recording run leaves for the one that learns. */
export interface Notes extends FirstRun {
  /** The files and variables as they were hashed, by their hash. */
  texts: Record<string, string>;
}

/** Where a trial run finds the copy that it reads in place of an index. */
export function trialIndexOf(events: string, indexFile: string): string {
  return join(events, `trial-${shortHash(indexFile)}`, 'index.json');
}

export function notesFileOf(folder: string, id: string): string {
  return join(folder, `notes-${shortHash(id, 40)}`);
}

/** One run of `update`, as a suite in a test process sees it. */
export class UpdateStep {
  readonly plan: Plan;
  readonly tools: HiddenTools;
  /** The ids of those to record, or with the clock ahead, of those to try on their recorded clock. */
  readonly units: ReadonlySet<string>;
  readonly writes: ProjectWrites;
  readonly #seenProcesses = new Set<string>();
  readonly #id = builtin('crypto').randomUUID();
  #hasReplayGoneWrong = false;

  constructor(plan: Plan) {
    this.plan = plan;
    this.tools = new HiddenTools(plan);
    this.writes = new ProjectWrites(plan, (written) => this.send({ type: 'wrote', suite: this.#id, written }));
    this.units = new Set(
      plan.step === 'record' || plan.filesAhead
        ? (JSON.parse(readFile(join(plan.folder, UNITS_FILE)).toString()) as string[])
        : [],
    );
  }

  /** Only a command that is never recorded keeps its own mode. */
  modeFor(own: Mode | undefined): Mode {
    return own === 'live' ? own : this.plan.step === 'record' ? 'record' : 'replay';
  }

  /** For a suite that is being set up. */
  enter(commands: readonly SuiteCommand[]): void {
    const [script, parent] = [realPathOf(realProcess.argv[1] ?? ''), realProcess.ppid];
    this.send({ type: 'suite', commands: commands.map((command) => this.tools.add(command)), script, parent });
    if (this.plan.step === 'replay' && !this.plan.hasStandIns) this.tools.takeAway(commands);
    else if (this.plan.isWithoutTools) this.tools.putBehindTripwires(commands);
    if (this.plan.records !== 'all') this.writes.start();
    realProcess.off('worker', this.#noteThread).on('worker', this.#noteThread);
    // So that it can be stopped even after its parent has gone. Another thread may be leaving the same mark.
    const { started } = statusOf(realProcess.pid);
    const mark = join(this.plan.events, `process-${realProcess.pid}-${started}`);
    if (started) tolerate(['EEXIST', 'ENOENT'], () => replaceFile(mark, ''));
  }

  /** Whether the runner may save the snapshots of this file. Those of a replay that went wrong would fail the real run. */
  get keepsSnapshots(): boolean {
    return this.plan.step === 'record' && !this.#hasReplayGoneWrong;
  }

  /** For a runner that goes on in the same process. */
  leave(): void {
    this.writes.stop();
    realProcess.off('worker', this.#noteThread);
    this.tools.restore();
  }

  /** `ids` are those of a test or set-up and of all around it. */
  records(ids: readonly string[], isNewFile: boolean): boolean {
    const { records } = this.plan;
    return records === 'all' || (records === 'new' && isNewFile) || ids.some((id) => this.units.has(id));
  }

  /** A test that outlives its run must neither start the real tool nor save what a killed one has answered. */
  assertRunning(): void {
    if (!statOf(this.plan.events)) throw failure('STATE', 'the run of update that started this test has been stopped.');
  }

  report(attempt: AttemptEvent): void {
    this.send(attempt);
    if (attempt.records) return;
    if (attempt.state === 'started') this.writes.resume();
    const hasMissed = attempt.problems.length > 0;
    if (hasMissed) this.send({ type: 'missed', suite: this.#id });
    this.#hasReplayGoneWrong ||= hasMissed || (attempt.state === 'failed' && involvesTool(attempt));
  }

  send(event: UpdateEvent): void {
    sendEvent(this.plan, event);
  }

  noteRealProcess(started: string, call: Invocation): void {
    this.writes.seal();
    const file = (started === call.file && onlyCommandOfLine(call)) || started;
    const program = commandName(file);
    const paths = program === 'node' ? call.args.map((word) => realPathOf(resolve(call.cwd, word))) : [];
    const scripts = paths.filter((path) => statOf(path)?.isFile());
    const tool = this.tools.named(program, scripts);
    const key = JSON.stringify([program, tool, scripts]);
    if (this.#seenProcesses.has(key) || (!tool && STARTS_NOTHING.test(program))) return;
    // One that is not installed never starts. A longer line may find it all the same, after a `cd` or with another PATH.
    if (started === call.file && !findProgram(file, call.env, call.cwd)) return;
    this.#seenProcesses.add(key);
    this.send({ type: 'process', program, tool, scripts, parent: realProcess.pid });
  }

  writeNotes(id: string, notes: Notes | CallTimes[]): void {
    replaceFile(notesFileOf(this.plan.folder, id), encrypt(this.plan.key, notes));
  }

  /** Undefined for what this update has not recorded. */
  readNotes<Kept = Notes>(id: string): Kept | undefined {
    const file = notesFileOf(this.plan.folder, id);
    return statOf(file) && decrypt<Kept>(this.plan.key, readFile(file).toString());
  }

  /** What another thread starts is out of our sight. Node has one of its own for module loaders. */
  readonly #noteThread = (thread: object): void => {
    if (!(OWN_THREAD in thread) && thread.constructor.name !== 'InternalWorker')
      this.send({ type: 'process', program: 'Worker', tool: undefined, scripts: [], parent: realProcess.pid });
  };
}

function onlyCommandOfLine({ file, args: [flag, line = ''] }: Invocation): string | undefined {
  return commandName(file) === 'sh' && flag === '-c' ? ONE_COMMAND.exec(line)?.[1] : undefined;
}
