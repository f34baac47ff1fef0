// Which differences in the project's files are no fault of the code, since an earlier run or another checkout explains them.

import type { FileVersion } from '../../record/files/file-versions.js';
import type { LeftOverTest } from '../../replay/files/recorded-outputs.js';
import type { Fingerprint } from '../index-file/call-checks.js';
import type { KnownWrite, KnownWrites } from '../project/known-writes.js';
import type { ProjectReach } from '../project/project-reach.js';
import type { InputChange } from './input-files.js';
import type { ObservedCall } from './observed-calls.js';

export interface Excuses {
  /** Whether an earlier run has left this file, which is then no input under a new name or with new values. */
  isLeftOver(path: string): boolean;
  /** For a stored input that is absent or differs. */
  forStored(stored: Fingerprint | null, path: string, version: FileVersion | undefined): boolean;
  /** For a change that the recording does not list. */
  forUnlisted(change: InputChange): boolean;
}

/** What the recordings of all the tests around say. */
export interface OtherRecordings {
  /** Goes by a file's content. */
  isLeftOver: LeftOverTest;
  readonly writes: KnownWrites;
}

/** Format 4 did not store who had put a file there, so any may be absent. */
export function excusesOfFormat4({ values }: ObservedCall, others: OtherRecordings): Excuses {
  const isLeftOver = (path: string): boolean => !values.folders.isScratch(path) && others.isLeftOver(path, values);
  const excuses = (path: string, version: FileVersion | undefined): boolean =>
    version && !version.stats.isDirectory() ? isLeftOver(path) : !values.folders.isScratch(path);
  return {
    isLeftOver,
    forStored: (_stored, path, version) => excuses(path, version),
    forUnlisted: ({ path, version }) => excuses(path, version),
  };
}

export class ProjectExcuses implements Excuses {
  readonly #today: ObservedCall;
  readonly #reach: ProjectReach;
  readonly #others: OtherRecordings;

  constructor(today: ObservedCall, reach: ProjectReach, others: OtherRecordings) {
    this.#today = today;
    this.#reach = reach;
    this.#others = others;
  }

  isLeftOver(path: string): boolean {
    const version = this.#reach.holds(path) ? this.#today.reach.files.look.at(path) : undefined;
    return (
      version !== undefined && !version.stats.isDirectory() && this.forUnlisted({ path, version, isDoubtful: false })
    );
  }

  forStored(stored: Fingerprint | null, path: string, version: FileVersion | undefined): boolean {
    const reach = this.#reach;
    if (reach.verdictOn(path, stored?.digest === 'folder') === false) return true;
    if (!reach.holds(path)) return false;
    if (!version) return stored?.found === true || this.#isOtherToolsWork(path);
    if (version.stats.isDirectory()) return false;
    const isOutput = stored?.found && reach.isLeftOver(path, version.stats) && this.#others.writes.of(path).length > 0;
    return isOutput || this.holdsOutput(path, version);
  }

  forUnlisted({ path, version, origin }: InputChange): boolean {
    const reach = this.#reach;
    if (!reach.holds(path)) return false;
    if (!version) return origin !== 'written';
    if (version.stats.isDirectory()) return true;
    const writes = this.#others.writes.of(path);
    if (!reach.project.isOld(version.stats))
      return writes.some(({ isOthers }) => isOthers) || this.holdsOutput(path, version);
    // A recorded output that git would keep may have been edited since, so only its content can show that it is none.
    const explains = ({ leftover }: KnownWrite): boolean => leftover !== undefined || reach.mayBeLeftOver(path);
    const isAmongOutputs = (): boolean =>
      !reach.verdictOn(path) && this.#others.writes.around(path).some(({ leftover }) => leftover === 'varies');
    return writes.some(explains) || isAmongOutputs() || this.holdsOutput(path, version);
  }

  /** Whether it holds what a tool wrote there while it was recorded. */
  holdsOutput(path: string, version: FileVersion): boolean {
    const [{ project }, { values }] = [this.#reach, this.#today];
    if (!project.isOld(version.stats) && values.folders.isScratch(path)) return false;
    const digest = project.digestOf(path, version);
    return (
      this.#others.writes.of(path).some(({ leftover }) => leftover === digest) || this.#others.isLeftOver(path, values)
    );
  }

  /** A test file that ran beside this one while it was recorded may have put it there. */
  #isOtherToolsWork(path: string): boolean {
    return this.#others.writes
      .of(path)
      .some(({ by, leftover, isOthers }) => by === 'tool' && isOthers && leftover !== 'varies');
  }
}
