import { workingDirectory } from '../../base/platform/builtins.js';
import { nextFileTime } from '../../base/platform/file-clock.js';
import { tolerate } from '../../base/platform/files.js';
import type { TestClock } from '../../base/platform/test-clock.js';
import { PathPatterns } from '../../record/files/path-patterns.js';
import type { Section } from '../index-file/suite-index.js';
import { MachineVariables } from '../strict/variables.js';
import type { UpdateStep } from '../update/update-step.js';
import { indexFileOf, indexOfProject } from './index-path.js';
import { saving } from './parts.js';
import type { SuiteCommand, TestAttempt } from './test-attempt.js';
import { TestFile, type TestFileParts } from './test-file.js';
import { titleWithLabels } from './title-paths.js';
import { Roster } from './titles.js';

/** Where in the tests something is. */
export interface Location {
  file: string | undefined;
  /** The names of the describe blocks, outermost first. */
  groups: readonly string[];
}

export interface DeclaredTest extends Location {
  title: string;
  /** The title with its paths as they are. */
  literal: string;
}

export interface FileOptions {
  /** Whether one process runs many test files without loading their modules anew. */
  sharesModules?: boolean;
  /** The name of the runner's project, where another may run the same files. */
  project?: string | undefined;
  /** Names the index of the calls that belong to no test file. */
  nameWithoutFile?: string | undefined;
  /** Returns a copy of the index to record into, for a process that does not learn how its tests have ended. */
  draftOf?(indexFile: string, testFile: string | undefined): string;
}

/** A worker may have one suite after another, and a file's late calls must stay one attempt through all of them. */
const withLateCalls = new Map<string | undefined, TestFile>();

/** The test files of one suite, and the titles under which their tests and blocks are stored. */
export class SuiteFiles {
  directory: string | undefined;
  isFinished = false;
  readonly #commands: readonly SuiteCommand[];
  readonly #options: FileOptions;
  readonly #update: UpdateStep | undefined;
  readonly #root = workingDirectory();
  readonly #variablesAtSetup = new MachineVariables();
  readonly #files = new Map<string | undefined, TestFile>();
  readonly #rosters = new Map<string | undefined, Roster>();
  /** Kept, because a temporary folder in a name may be gone when the name is next needed. */
  readonly #labelled = new Map<string, string>();
  readonly #groupNames = new Map<string, string>();
  readonly #setUpAt = nextFileTime();
  #firstFileAt: number | undefined;

  constructor(commands: readonly SuiteCommand[], options: FileOptions, update: UpdateStep | undefined) {
    this.#update = update;
    this.#commands = commands;
    this.#options = options;
  }

  open(path: string | undefined): TestFile {
    const file = this.#files.get(path) ?? (this.isFinished ? withLateCalls.get(path) : undefined) ?? this.#create(path);
    if (this.isFinished) withLateCalls.set(path, file);
    return file;
  }

  roster(path: string | undefined): Roster {
    const roster = this.#rosters.get(path) ?? new Roster();
    this.#rosters.set(path, roster);
    return roster;
  }

  declare(test: object, location: Location, names: readonly string[]): DeclaredTest {
    const labelled = names.map((name) => this.#label(location.file, name));
    return { ...location, ...this.roster(location.file).add(test, labelled, names) };
  }

  titleOf({ file, title, literal }: DeclaredTest): string {
    return this.#asStored(file, 'tests', title, literal, (stored, wanted) => stored === wanted);
  }

  setup(location: Location): TestAttempt {
    return this.open(location.file).setup(this.#namesOf(location));
  }

  setupClock(location: Location): TestClock | undefined {
    return this.open(location.file).setupClock(this.#namesOf(location));
  }

  #namesOf({ file, groups }: Location): string[] {
    return groups.map((name) => {
      const key = `${file}\0${name}`;
      const chosen =
        this.#groupNames.get(key) ??
        this.#asStored(file, 'setup', this.#label(file, name), name, (stored, wanted) => stored.includes(wanted));
      this.#groupNames.set(key, chosen);
      return chosen;
    });
  }

  /** Returns the errors that must fail the run. */
  finish(isBrokenOff: boolean): Error[] {
    const results = [...this.#files].map(([path, file]) => {
      const roster = this.roster(path);
      // The calls outside any file may be all that a process makes, as where mocha has its tests run by workers.
      return file.finish(roster.ranWhole && !isBrokenOff, isBrokenOff && path !== undefined);
    });
    this.isFinished = true;
    const totals = results.flatMap((result) => result.totals);
    if (totals.length > 0) saving().reportRecordings(totals, this.#update !== undefined);
    this.#reportPatterns(totals.some(({ calls }) => calls > 0));
    return results.flatMap(({ errors }) => errors);
  }

  /** A pattern may fit in another test file, which only `update` gets to hear of. */
  #reportPatterns(hasRecorded: boolean): void {
    for (const { inputs, exceptFiles } of new Set(this.#commands.map(({ settings }) => settings))) {
      const tried = [inputs, hasRecorded && exceptFiles].filter((each) => each instanceof PathPatterns);
      for (const patterns of tried) {
        if (this.#update) this.#update.send({ type: 'patterns', uses: patterns.uses });
        else if (hasRecorded) patterns.warnOfUnfitted();
      }
    }
  }

  resume(): void {
    if (!this.isFinished) return;
    this.isFinished = false;
    for (const map of [this.#files, this.#rosters, this.#groupNames]) map.clear();
  }

  #create(path: string | undefined): TestFile {
    const { project, sharesModules = false, nameWithoutFile } = this.#options;
    const shared = indexFileOf(path, this.#root, this.directory, nameWithoutFile);
    const file = new TestFile({
      path,
      draft: this.#hasMode(/^record/) ? this.#options.draftOf?.(shared, path) : undefined,
      indexFile: project ? indexOfProject(shared, project, this.#hasMode(/^record/)) : shared,
      root: this.#root,
      times: this.#timesOfFile(),
      roster: this.roster(path),
      commands: this.#commands,
      variablesAtSetup: this.#variablesAtSetup,
      sharesModules,
      step: this.#update,
      peers: () => [...this.#files.values()],
    });
    this.#files.set(path, file);
    // Its tests ran under an earlier suite of this worker, so only late calls are left for it.
    if (this.isFinished) file.skipToEnd();
    return file;
  }

  /** The first file has loaded since the set-up, unless the runner loads all files before it runs any. */
  #timesOfFile(): TestFileParts['times'] {
    const isFirst = this.#firstFileAt === undefined;
    const since = isFirst && !this.#options.sharesModules ? this.#setUpAt : nextFileTime();
    this.#firstFileAt ??= since;
    return { since, loading: [this.#setUpAt, this.#firstFileAt] };
  }

  #hasMode(pattern: RegExp): boolean {
    return this.#commands.some(({ settings }) => pattern.test(settings.mode));
  }

  #label(file: string | undefined, name: string): string {
    if (!/[\\/]/.test(name)) return name;
    const key = `${file}\0${name}`;
    const labelled = this.#labelled.get(key) ?? titleWithLabels(name, this.open(file).folders);
    this.#labelled.set(key, labelled);
    return labelled;
  }

  /** 0.2.0 stored the paths in titles as they were. Such a title is used until its calls are recorded anew. */
  #asStored(
    file: string | undefined,
    section: Section,
    labelled: string,
    literal: string,
    fits: (stored: string, wanted: string) => boolean,
  ): string {
    if (labelled === literal) return labelled;
    const plan = this.#update?.plan;
    if (plan ? plan.records === 'all' : !this.#hasMode(/^(?:replay|record-missing)$/)) return labelled;
    // A damaged index fails the first call.
    const parts = tolerate('ERR_CLI_REPLAY_', () => this.open(file).index.parts) ?? [];
    const has = (title: string): boolean => parts.some((part) => part.section === section && fits(part.title, title));
    return has(literal) && !has(labelled) ? literal : labelled;
  }
}
