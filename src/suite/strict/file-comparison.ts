import { printable } from '../../base/model/display.js';
import type { FileVersion } from '../../record/files/file-versions.js';
import { type KnownValues, knownValues, withLabels } from '../../replay/values/digest.js';
import type { CallInHand, Difference, Relaxer } from './comparison.js';
import { shownPath } from './describe-inputs.js';
import type { InputChange } from './input-files.js';
import type { Expectation } from './input-matcher.js';
import { isFollowedInFormat3 } from './input-walk.js';
import type { Excuses } from './project-excuses.js';
import type { StoredInputs } from './stored-inputs.js';

/** Changes by path, each with the position of the call that saw it. */
export type SeenChanges = Map<string, InputChange & { seenAt?: number }>;
/** Today's path of each stored file, where it can be told. */
type Located = Map<Expectation, string | undefined>;

interface Surroundings {
  stored: StoredInputs;
  look(path: string): FileVersion | undefined;
  excuses: Excuses;
  /** Whether a call that is yet to come may explain what the call at this position saw. */
  mayBeExplainedLater(position: number): boolean;
}

/** So many files are weighed as the new name of one that is missing. */
const MOST_CANDIDATES = 8;

/** Holds the files of one call against the stored ones. */
export class FileComparison {
  /** The stored files that differ, but may be as recorded by the time of a later call. */
  readonly unmet: Expectation[] = [];
  /** Today's changes. Each is taken out once it has been explained or reported. */
  readonly #changes: SeenChanges;
  readonly #call: CallInHand;
  readonly #around: Surroundings;

  constructor(call: CallInHand, changes: SeenChanges, around: Surroundings) {
    this.#call = call;
    this.#changes = changes;
    this.#around = around;
  }

  compare(due: readonly Expectation[]): void {
    const { observed, relaxer } = this.#call;
    const located = relaxer ? this.#locateWithRelaxedNames(due, relaxer) : this.#locate(due);
    for (const [expectation, path] of located) this.#judgeStored(expectation, path);
    if (this.#changes.size === 0) return;
    const known = knownValues(observed.values);
    for (const change of this.#changes.values()) this.#judgeUnlisted(change, known);
  }

  #locate(due: readonly Expectation[]): Located {
    return this.#call.matcher.locateAll(due, this.#changes, this.#around.stored.cwdOf);
  }

  #judgeStored(expectation: Expectation, path: string | undefined): void {
    const { fingerprint, name, position } = expectation;
    const change = this.#changes.get(path ?? '');
    const pattern = this.#patternOf(path, name, position);
    if (pattern?.digest === 'varies') return void this.#changes.delete(path ?? '');
    const isAbsent = !change || (!change.version && fingerprint?.digest === 'varies');
    if (isAbsent && (fingerprint?.optional || pattern)) return;
    this.#judgeContent(expectation, path, change ? change.version : this.#look(path));
  }

  #judgeContent(expectation: Expectation, path: string | undefined, version: FileVersion | undefined): void {
    const { matcher, comparison } = this.#call;
    const { fingerprint, name, position } = expectation;
    let text = matcher.problemOf(path ?? name, version, fingerprint);
    if (text && this.#rehash(expectation, path, version)) text = matcher.problemOf(path ?? name, version, fingerprint);
    if (!text && path !== undefined) comparison.same.files.set(path, expectation);
    if (
      text &&
      (path === undefined ? !fingerprint?.found : !this.#around.excuses.forStored(fingerprint, path, version))
    ) {
      const { isByRule, project } = this.#call.observed.reach;
      const isFolder = isByRule && !version && fingerprint?.digest === 'folder' && project?.holds(path ?? '') === true;
      // Replay would make the folder, and a later call would then find it there.
      if (!isFolder && !this.#isDueNow(position, path)) return void this.unmet.push(expectation);
      this.#report(position, { text, kind: version ? 'changed' : 'missing', name, path: path ?? name, isFolder });
    }
    this.#changes.delete(path ?? '');
  }

  #judgeUnlisted(change: InputChange & { seenAt?: number }, known: KnownValues): void {
    const { position, observed } = this.#call;
    const { reach, values, call } = observed;
    const { path, version, seenAt = position } = change;
    const name = values.placeholders.hide(
      withLabels(shownPath(path, reach.cwd), values, known, 4),
      values.ledger,
      call,
    );
    if (!this.#patternOf(path, name, position) && !this.#mayBeUnlisted(change)) {
      if (this.#around.mayBeExplainedLater(seenAt) && !reach.named.has(path)) return;
      const text = version ? 'is new, or has been changed' : 'has been deleted';
      this.#report(position, { text, kind: version ? 'new' : 'deleted', name, path });
    }
    this.#changes.delete(path);
  }

  /** No pattern covers a file that the call names. */
  #patternOf(path: string | undefined, name: string, position: number) {
    return this.#call.observed.reach.named.has(path ?? '') ? undefined : this.#around.stored.patternOf(name, position);
  }

  /** A file that the call both lists and names cannot wait for a later call. */
  #isDueNow(listedAt: number, path: string | undefined): boolean {
    const { position, observed } = this.#call;
    return (
      (listedAt === position && observed.reach.named.has(path ?? '')) || !this.#around.mayBeExplainedLater(listedAt)
    );
  }

  #mayBeUnlisted(change: InputChange): boolean {
    const { path, version, isDoubtful } = change;
    const { position, observed, matcher } = this.#call;
    const { stored } = this.#around;
    if (stored.checksAt(position).format < 4 && !isFollowedInFormat3(observed.reach, path)) return true;
    if (this.#around.excuses.forUnlisted(change)) return true;
    const sharing = [...new Set([...stored.sharingFiles(position), ...stored.recorded.overlapping(position)])];
    const others = sharing.length > 1 ? sharing : [];
    const listed = [...stored.optional, ...stored.listedBy(others)];
    if (listed.some((each) => matcher.fits(each, stored.cwdOf(each), path, version))) return true;
    // A recording takes what the code writes while a tool runs for that tool's output.
    const isOutputOf = (other: number): boolean =>
      stored.recorded.at(other).answer.files.some((file) => matcher.endsWith(path, file.path));
    return others.some(isOutputOf) || (isDoubtful && version?.stats.size === 0);
  }

  #look(path: string | undefined): FileVersion | undefined {
    return path === undefined ? undefined : this.#around.look(path);
  }

  #report(position: number, found: Omit<Difference, 'about' | 'checks'> & { path: string }): void {
    const { observed, comparison } = this.#call;
    const text = `the ${found.isFolder ? 'folder' : 'file'} ${printable(shownPath(found.path, observed.reach.cwd))} ${found.text}`;
    comparison.differences.push({ ...found, about: 'file', checks: this.#around.stored.checksAt(position), text });
  }

  // The steps below change what is stored, and only while `update` learns.

  #locateWithRelaxedNames(due: readonly Expectation[], relaxer: Relaxer): Located {
    const renewNames = (): void => {
      for (const each of due) this.#around.stored.rename(each, relaxer.renew(each.name));
    };
    renewNames();
    const located = this.#locate(due);
    this.#pairMissingWithNew(located, relaxer);
    // The values are committed before any content is compared, so that a name which turns out to be constant has no
    // label in the content either.
    relaxer.commit(this.#call.comparison.bindings);
    renewNames();
    this.#call.matcher.knowNames(due);
    return located;
  }

  #pairMissingWithNew(located: Located, relaxer: Relaxer): void {
    const { matcher } = this.#call;
    const { stored, excuses } = this.#around;
    // What an earlier run has left in the project is no input under a new name.
    const inputs = new Map([...this.#changes].filter(([path]) => !excuses.isLeftOver(path)));
    const taken = new Set(located.values());
    const untaken = [...inputs.values()].filter(({ path }) => !taken.has(path));
    const withContent = matcher.byContent(untaken);
    for (const [each, path] of located) {
      const { fingerprint } = each;
      if (inputs.has(path ?? '') || (fingerprint && this.#look(path))) continue;
      const isAlike = ({ path: other, version }: InputChange): boolean =>
        !taken.has(other) &&
        !version === !fingerprint &&
        (version?.stats.isDirectory() ?? false) === (fingerprint?.digest === 'folder');
      const same = withContent(fingerprint).filter(isAlike);
      const alike = same.length > 0 ? same : untaken.filter(isAlike);
      const candidates = matcher.candidatesFor(each, stored.cwdOf(each), alike, MOST_CANDIDATES);
      const forms = new Map([...candidates].map(([name, change]) => [name, () => matcher.formOfFile(change) ?? '']));
      const renamed = relaxer.rename(each, forms);
      if (!renamed) continue;
      const chosen = candidates.get(renamed.chosen)?.path as string;
      stored.rename(each, renamed.name);
      matcher.takeName(each, stored.cwdOf(each), chosen);
      located.set(each, chosen);
      taken.add(chosen);
    }
  }

  /** Returns whether a relaxer was given today's text, so that the stored hash may now fit it. */
  #rehash({ name, fingerprint }: Expectation, path: string | undefined, version: FileVersion | undefined): boolean {
    const { matcher, relaxer } = this.#call;
    if (!relaxer || !fingerprint || path === undefined) return false;
    const form = matcher.formOfFile({ path, version });
    if (form === undefined || this.#around.excuses.isLeftOver(path)) return false;
    relaxer.rehash('', form, fingerprint, `the file ${name}`);
    return true;
  }
}
