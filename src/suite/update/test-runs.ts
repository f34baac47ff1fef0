import { spawn } from 'node:child_process';
import { failure } from '../../base/model/errors.js';
import { signalNumber } from '../../base/model/signals.js';
import { builtin, fs, os, realpath, WINDOWS } from '../../base/platform/builtins.js';
import { onFileClock } from '../../base/platform/file-clock.js';
import { namesIn, readRange, removeFile, replaceFile, statOf } from '../../base/platform/files.js';
import { helperSource } from '../../base/platform/helper-source.js';
import { join } from '../../base/platform/path.js';
import { readJournal } from '../../replay/directory/journal.js';
import { decrypt, PLAN_VARIABLES } from '../channel/update-channel.js';
import { attemptsOf, eventsOf, type Run, savesOf, type UpdateEvent } from './events.js';
import { markOutsideRuns, outsideRuns } from './outside-runs.js';
import type { ProjectPlan } from './project-writes.js';
import { foldersOfLeftovers, withSetAside } from './set-aside.js';
import { credentialsInSnapshots } from './snapshot-credentials.js';
import { removeFolder, stopRun } from './stop-run.js';
import type { TestCommand } from './test-command.js';
import { listProject, undoWrites } from './undo-writes.js';
import { notesFileOf, type Plan, UNITS_FILE } from './update-step.js';
import type { Leftovers } from './watchdog.js';

export const DEFAULT_LIMIT_SECONDS = 120;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** More than a year, to another month and another hour. */
const AHEAD_MILLISECONDS = ((400 * 24 + 7) * 60 + 13) * 60_000;
const POLL_MILLISECONDS = 200;
/** A task runner would otherwise answer from its cache, and put the output of the real tool there. */
const WITHOUT_CACHES = { TURBO_CACHE: 'local:,remote:', NX_SKIP_NX_CACHE: 'true' };

export interface RunOptions {
  /** The folder of the project. */
  project: string;
  /** Gets the output of each run as it comes. */
  show: ((output: Buffer) => void) | undefined;
  /** The seconds that a run may go without progress, where 0 is no limit. Undefined is the default. */
  limit: number | undefined;
}

export class Interrupted extends Error {
  readonly signal: string;
  readonly status: number;

  constructor(signal: string) {
    super(signal);
    this.signal = signal;
    this.status = 128 + (signalNumber(signal) ?? 0);
  }
}

/** Runs the test command for each step of `update`, and gathers the events of its processes. */
export class TestRuns {
  readonly all: Run[] = [];
  readonly #command: TestCommand;
  readonly #options: RunOptions;
  // Short, since tests may put sockets in their temporary folder, whose paths have a limit.
  readonly #folder = realpath(fs.mkdtempSync(join(os.tmpdir(), 'clir-')));
  readonly #key = builtin('crypto').randomBytes(16).toString('hex');
  readonly #watchdog = spawn(
    process.execPath,
    ['-e', import.meta.built?.watchdog ?? helperSource(new URL('./watchdog.ts', import.meta.url))],
    {
      env: { ...process.env, NODE_OPTIONS: '' },
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      windowsHide: true,
    },
  );
  readonly #startedAt = onFileClock();
  readonly #listing: ReadonlySet<string>;
  #count = 0;
  #stop: ((signal: NodeJS.Signals) => void) | undefined;
  #signal: string | undefined;

  constructor(command: TestCommand, options: RunOptions) {
    this.#command = command;
    this.#options = options;
    // Without the watchdog, all but a killed update still tidies up.
    for (const emitter of [this.#watchdog, this.#watchdog.stdin]) emitter.on('error', () => {});
    this.#tellWatchdog(undefined);
    this.#listing = new Set(listProject(options.project));
    for (const signal of SIGNALS) process.on(signal, this.#interrupt);
  }

  async record(records: Plan['records'], units: readonly string[] = []): Promise<Run> {
    replaceFile(join(this.#folder, UNITS_FILE), JSON.stringify(units));
    const run = await this.#run({ step: 'record', records }, {});
    // Nothing may be learned against a recording that is no longer the one that these notes are about.
    const saved = new Set(savesOf([run]).map(({ id }) => id));
    for (const { id } of eventsOf([run], 'saved')) if (!saved.has(id)) removeFile(notesFileOf(this.#folder, id));
    // The runner writes its snapshots after the last that we hear from a test file.
    for (const { file, values } of eventsOf([run], 'credentials'))
      for (const text of credentialsInSnapshots(file, values)) run.events.push({ type: 'notice', text });
    return run;
  }

  /** `prepare` puts the copies of indexes into the folder that it is given. */
  trial(prepare: (folder: string) => void): Promise<Run> {
    return this.#run({ step: 'trial' }, this.#newTemporaryFolder(), prepare);
  }

  learn(inAnyOrder: string[]): Promise<Run> {
    return this.#run({ step: 'learn', inAnyOrder }, this.#newTemporaryFolder());
  }

  /** A run that learns as in a fresh checkout. Undefined if no recorded call has found a folder of leftovers. */
  learnWithoutLeftovers(recording: readonly Run[]): Promise<Run> | undefined {
    const folders = foldersOfLeftovers(eventsOf(recording, 'found folders'), this.#startedAt);
    return folders.length > 0 ? withSetAside(folders, () => this.learn([])) : undefined;
  }

  replay(): Promise<Run> {
    return this.#run({ step: 'replay' }, this.#newTemporaryFolder());
  }

  /** A run with the clock ahead, in which the tests in `tried` get their recorded one. It counts only if it is kept. */
  async ahead(
    tried: readonly string[] = [],
    plan: Pick<Plan, 'step' | 'isClockExact' | 'hasStandIns'> = { step: 'replay' },
  ): Promise<Run> {
    replaceFile(join(this.#folder, UNITS_FILE), JSON.stringify(tried));
    await this.#run({ ...plan, filesAhead: [this.#startedAt, AHEAD_MILLISECONDS] }, this.#newTemporaryFolder());
    return this.all.pop() as Run;
  }

  keep(run: Run): Run {
    this.all.push(run);
    return run;
  }

  close(): void {
    removeFolder(this.#folder);
    this.#watchdog.kill();
    for (const signal of SIGNALS) process.off(signal, this.#interrupt);
  }

  readonly #interrupt = (signal: NodeJS.Signals): void => {
    this.#signal = signal;
    this.#stop?.(signal);
  };

  #tellWatchdog(run: Leftovers['run']): void {
    this.#watchdog.stdin.write(`${JSON.stringify({ folder: this.#folder, run } satisfies Leftovers)}\n`);
  }

  #newTemporaryFolder(): NodeJS.ProcessEnv {
    const folder = join(this.#folder, `t${this.#count}`);
    fs.mkdirSync(folder);
    return WINDOWS ? { TEMP: folder, TMP: folder } : { TMPDIR: folder };
  }

  async #run(
    step: Omit<Plan, keyof ProjectPlan | 'folder' | 'key'>,
    variables: NodeJS.ProcessEnv,
    prepare?: (folder: string) => void,
  ): Promise<Run> {
    if (this.#signal) throw new Interrupted(this.#signal);
    const events = join(this.#folder, `run${this.#count++}`);
    const isWithoutTools = step.step !== 'record' || step.records === 'nothing';
    const plan: Plan = {
      ...step,
      isWithoutTools,
      project: this.#options.project,
      startedAt: onFileClock(),
      folder: this.#folder,
      events,
      key: this.#key,
    };
    fs.mkdirSync(events);
    prepare?.(events);
    // A test may print a secret, so the file has no name, and goes with the last process that has it open.
    const log = fs.openSync(`${events}.log`, 'a+');
    fs.unlinkSync(`${events}.log`);
    const commands = eventsOf(this.all, 'suite').flatMap((event) => event.commands);
    const added = { ...WITHOUT_CACHES, ...variables, ...(plan.step === 'replay' && markOutsideRuns(events, commands)) };
    const inherited = Object.entries(process.env).filter(
      ([name]) => !(name.toUpperCase() in added) && name !== 'CLI_REPLAY_MODE',
    );
    const planned = PLAN_VARIABLES.map((name) => [name, JSON.stringify(plan)]);
    try {
      const ending = await this.#supervise(plan, { ...Object.fromEntries([...inherited, ...planned]), ...added }, log);
      if (this.#signal) throw new Interrupted(this.#signal);
      const output = readRange(log, 0, fs.fstatSync(log).size).toString().trimEnd();
      this.#undoWritesOfMisses(ending);
      this.all.push({ step: plan.step, records: plan.records, output, ...ending });
      return this.all.at(-1) as Run;
    } finally {
      fs.closeSync(log);
    }
  }

  #undoWritesOfMisses(run: Pick<Run, 'events'>): void {
    const missed = new Set(eventsOf([run], 'missed').map(({ suite }) => suite));
    const words = eventsOf([run], 'wrote').flatMap(({ suite, written }) => (missed.has(suite) ? written : []));
    const text = undoWrites(words, this.#listing);
    if (text) run.events.push({ type: 'notice', text });
  }

  async #supervise(plan: Plan, env: NodeJS.ProcessEnv, log: number): Promise<Omit<Run, 'step' | 'output'>> {
    const { show, limit } = this.#options;
    const seconds = limit ?? DEFAULT_LIMIT_SECONDS;
    const child = this.#command.start(env, log);
    const { pid } = child;
    let stopping: Promise<void> | undefined;
    let timedOut: Pick<Run, 'events' | 'endedAfter'> | undefined;
    if (pid) {
      this.#tellWatchdog({ pid, events: plan.events });
      this.#stop = (signal) => {
        stopping ??= stopRun(pid, plan.events, signal);
      };
    }
    const [told, printed] = [new Growth(), new Growth()];
    const follow = (): void => {
      const { size } = fs.fstatSync(log);
      if (size > printed.size) show?.(readRange(log, printed.size, size));
      printed.note(size);
      told.note(eventFiles(plan).reduce((sum, file) => sum + (statOf(file)?.size ?? 0), 0));
    };
    const timer = setInterval(() => {
      follow();
      if (stopping || seconds === 0 || told.idleSeconds < seconds) return;
      const events = readEvents(plan);
      const running = [...attemptsOf([{ events }]).values()].filter(({ state }) => state === 'started');
      // A real tool may rightly take long, and to end it halfway could do harm. A build before the tests shows life.
      if (limit === undefined && running.some(({ records }) => records)) return;
      if (running.every(({ section }) => section !== 'tests') && printed.idleSeconds < seconds) return;
      timedOut = { events, endedAfter: seconds };
      this.#stop?.('SIGTERM');
    }, POLL_MILLISECONDS);
    try {
      const status = await new Promise<number>((resolve, reject) => {
        child.on('error', (error) => reject(failure('USAGE', `cannot start the test command: ${error.message}`)));
        child.on('exit', (code) => resolve(code ?? 1));
      });
      await stopping;
      follow();
      return { status, ...(timedOut ?? { events: readEvents(plan) }) };
    } finally {
      clearInterval(timer);
      this.#stop = undefined;
      this.#tellWatchdog(undefined);
    }
  }
}

/** When something last grew. */
class Growth {
  size = 0;
  #at = performance.now();

  get idleSeconds(): number {
    return (performance.now() - this.#at) / 1000;
  }

  note(size: number): void {
    if (size !== this.size) [this.size, this.#at] = [size, performance.now()];
  }
}

function eventFiles({ events }: Plan): string[] {
  return namesIn(events).flatMap((name) => (name.startsWith('events-') ? join(events, name) : []));
}

function readEvents(plan: Plan): UpdateEvent[] {
  const records = eventFiles(plan).flatMap((file) => readJournal(file) as [string][]);
  return [...records.map(([text]) => decrypt<UpdateEvent>(plan.key, text)), ...outsideRuns(plan.events)];
}
