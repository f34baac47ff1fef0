import { namesIn, tolerate } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { type LeftOverTest, RecordedOutputs } from '../../replay/files/recorded-outputs.js';
import { StateTracker } from '../../replay/matching/state-tracker.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import { contentFolder, SuiteIndex, type SuitePart } from '../index-file/suite-index.js';
import { agreedAnswers } from '../pairing/lending.js';
import { KnownWrites } from '../project/known-writes.js';
import type { ProjectFiles } from '../project/project-files.js';
import { KeptAnswers } from '../strict/kept-answers.js';
import type { CheckHome } from '../strict/replay-check.js';

/** What a test may need of the recordings of other tests, in its own file and in those beside it. */
export class OtherTests implements CheckHome {
  readonly folder: string;
  readonly kept: KeptAnswers;
  readonly #index: () => SuiteIndex;
  readonly #project: ProjectFiles;
  readonly #sharesModules: boolean;
  readonly #lenders = new Map<string, StateTracker>();
  readonly #lent = new WeakMap<StoredAnswer, SuiteCall>();
  readonly #stored = new Map<SuiteIndex, SuiteCall[]>();
  #outputs: RecordedOutputs | undefined;
  #writes: KnownWrites | undefined;
  #siblings: SuiteIndex[] | undefined;

  /** `peers` are given where one process runs many files with the same modules, and so with the same kept answers. */
  constructor(
    index: () => SuiteIndex,
    folder: string,
    project: ProjectFiles,
    peers: readonly OtherTests[] | undefined,
  ) {
    this.#project = project;
    this.#index = index;
    this.folder = folder;
    this.#sharesModules = peers !== undefined;
    this.kept =
      peers?.find((peer) => peer.folder === folder)?.kept ??
      new KeptAnswers(() => (peers ? this.#siblingIndexes() : [index()]).flatMap((each) => this.#callsIn(each)));
  }

  /** False for a test that is new since the file was recorded. */
  knows(part: SuitePart): boolean {
    const index = this.#index();
    // A set-up without calls is not stored, and nor was such a test before format 3.
    if (index.stored(part) || (part.section === 'setup' && index.parts.length > 0)) return true;
    return this.#callsIn(index).some(({ checks }) => !checks);
  }

  lenders(command: SuiteCommand): (() => StateTracker)[] {
    const own = (): StateTracker => this.#lenderOf(command, 'own', () => [this.#index()]);
    return this.#sharesModules ? [own, () => this.#lenderOf(command, 'all', () => this.#siblingIndexes())] : [own];
  }

  lenderOf(answer: StoredAnswer): SuiteCall | undefined {
    return this.#lent.get(answer);
  }

  /** The block whose tests share one process of this command, if there is any. */
  blockThatShares(command: string): string | undefined {
    return this.#callsIn(this.#index()).find((call) => call.command === command && call.checks?.sharedBy)?.checks
      ?.sharedBy;
  }

  readonly isLeftOver: LeftOverTest = (path, values, fits) => {
    this.#outputs ??= new RecordedOutputs(
      this.#siblingIndexes().flatMap((index) => {
        const view = index.view({ section: 'tests', title: '' }, []);
        return this.#callsIn(index).map(({ answer }) => [view, answer] as const);
      }),
    );
    return this.#outputs.isLeftOver(path, values, fits);
  };

  get writes(): KnownWrites {
    const isOthers = ({ file }: SuiteIndex): boolean => file !== this.#index().file;
    this.#writes ??= new KnownWrites(
      this.#project,
      this.#siblingIndexes().flatMap((index) => this.#callsIn(index).map((call) => [call, isOthers(index)] as const)),
    );
    return this.#writes;
  }

  #lenderOf({ name, settings }: SuiteCommand, reach: string, indexes: () => SuiteIndex[]): StateTracker {
    const known = this.#lenders.get(`${reach} ${name}`);
    if (known) return known;
    const calls = indexes().flatMap((index) =>
      this.#callsIn(index)
        .filter(({ command }) => command === name)
        .map((call) => ({ ...call, answer: { ...call.answer, folder: contentFolder(index.file) } })),
    );
    for (const call of calls) this.#lent.set(call.answer, call);
    const states = new StateTracker(
      this.#index().view({ section: 'probes', title: '' }, agreedAnswers(calls)),
      settings,
    );
    this.#lenders.set(`${reach} ${name}`, states);
    return states;
  }

  /** Those of the folder, this file's included. A damaged one fails its own tests. */
  #siblingIndexes(): SuiteIndex[] {
    this.#siblings ??= namesIn(this.folder)
      .filter((name) => name.endsWith('.json'))
      .flatMap((name) => tolerate('ERR_CLI_REPLAY_', () => SuiteIndex.open(join(this.folder, name))) ?? []);
    return this.#siblings;
  }

  /** As they were when first asked for. A damaged part fails its own test. */
  #callsIn(index: SuiteIndex): SuiteCall[] {
    const calls =
      this.#stored.get(index) ??
      index.parts.flatMap((part) => tolerate('ERR_CLI_REPLAY_', () => index.calls(part)) ?? []);
    this.#stored.set(index, calls);
    return calls;
  }
}
