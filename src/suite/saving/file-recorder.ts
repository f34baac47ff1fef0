import { warn } from '../../base/model/errors.js';
import { isInstalled } from '../../base/model/find-program.js';
import { shortPath } from '../../base/model/short-path.js';
import { namesIn, statOf, tolerate } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { Captured } from '../../record/recording/capture.js';
import { scrubEntry } from '../../record/recording/scrub.js';
import { withSpoolFolder } from '../../record/recording/spool-folder.js';
import { keepIfNowFailing, warnOfMissingTool } from '../../record/recording/store.js';
import { contentOf } from '../../record/write/content.js';
import { Fields } from '../../replay/directory/fields.js';
import type { JsonObject } from '../../replay/directory/json.js';
import type { KnownFolders } from '../../replay/values/known-folders.js';
import { Ledger } from '../../replay/values/ledger.js';
import { describeChanges, kindOfCall, pairCalls } from '../index-file/call-changes.js';
import { withChecks } from '../index-file/call-checks.js';
import type { NewContent } from '../index-file/call-to-json.js';
import { addContent, callToJson, contentNamedIn, isSameCall } from '../index-file/call-to-json.js';
import { type DroppedParts, keepDropped } from '../index-file/dropped-parts.js';
import type { StoreContent } from '../index-file/file-list.js';
import { commitJournal, isWholeContent, journalChanges } from '../index-file/save-suite.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { parseCall } from '../index-file/suite-call.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import { contentFolder, type PartChange, SuiteIndex, type SuitePart, showPart } from '../index-file/suite-index.js';
import { isLendable } from '../pairing/lending.js';
import { aboutCall, reportUnlistedFolder } from '../strict/findings.js';
import { withKnownFolders } from '../strict/found-inputs.js';
import type { ObservedCall } from '../strict/observed-calls.js';
import { needsNewPauses, outlastedBy } from '../strict/recorded-ends.js';
import type { ReplayCheck } from '../strict/replay-check.js';
import type { Verdict } from '../update/events.js';
import type { FileUpdate, ReportedAttempt } from '../update/file-update.js';
import { type Revision, reviseCall } from '../update/revise-call.js';
import { noticeOfOwnScript } from './own-scripts.js';
import type { RecordingTotals } from './report.js';
import { bringUnderRule, readsUnlistedFolder } from './under-the-rule.js';

interface CheckedAttempt extends ReportedAttempt {
  readonly check: ReplayCheck;
}

/** Decides what the attempts of one test file change in its index. */
export class FileRecorder {
  readonly #index: SuiteIndex;
  readonly #update: FileUpdate | undefined;
  readonly #commands: readonly SuiteCommand[];
  /** For each attempt that was saved, what its part is to hold if the whole file has run. */
  readonly #saved = new Map<string, PartChange & { recorded: number; dropped: number; attempt: CheckedAttempt }>();
  readonly #content: NewContent = new Map();
  readonly #started = new Set<string>();
  readonly #told = new Set<string>();
  readonly #missing = new Set<string>();
  /** Calls of failed tests. They are stored for lending once a later test has passed. */
  #ofFailedTests: JsonObject[] = [];
  /** Set while changes are gathered that must count together. */
  #batch: { changes: PartChange[]; attempts: CheckedAttempt[] } | undefined;
  readonly #toLend: JsonObject[] = [];
  /** The tests that passed without a call. They are stored only where another test has one to lend. */
  readonly #withoutCalls: SuitePart[] = [];
  readonly #keptCopies = new Set<string>();
  #dropped = 0;

  constructor(index: SuiteIndex, commands: readonly SuiteCommand[], update: FileUpdate | undefined) {
    this.#update = update;
    this.#index = index;
    this.#commands = commands;
  }

  /** Stores what a test did. Its calls that are gone stay until `prune`, unless they would fail it under strict. */
  save(attempt: CheckedAttempt, verdict: Verdict): void {
    const { part } = attempt;
    const id = showPart(part);
    const { calls: before, isComplete } = attempt.check.recordedCalls;
    if (this.#lacksTool(attempt, before)) return;
    const today = attempt.observed.calls.filter(({ recording, stored }) => recording ?? stored);
    const recorded = today.filter(({ recording }) => recording).length;
    const used = new Set(today.map(({ stored }) => stored));
    const kept = before.filter((call) => !this.#isReplaced(call.command) && !used.has(call));
    const replaced = before.filter(({ command }) => this.#isReplaced(command));
    // Inputs are stored as changes, so a recording has them for all its calls or for none.
    const isWhole = isComplete || replaced.length === before.length;
    const isAsBefore = recorded === 0 && replaced.length === 0;
    const fresh = isAsBefore
      ? before.map(({ raw }) => raw)
      : this.#transcribe(part, today, replaced, isWhole, verdict === 'skipped');
    const rest = isAsBefore ? [] : kept.map(({ raw }) => raw);
    const kinds = new Set(fresh.map(({ command, args }) => kindOfCall(command, args)));
    const gone = replaced
      .filter(({ command, identity }) => !kinds.has(kindOfCall(command, identity.args)) && !this.#isStrict(command))
      .map(({ raw }) => raw);
    const dropped = Math.max(0, before.length - fresh.length - rest.length - gone.length);
    this.#keepHandWritten(part, today, replaced);
    this.#write({ ...part, calls: [...fresh, ...rest, ...gone] });
    this.#saved.set(id, { ...part, calls: [...fresh, ...rest], recorded, dropped, attempt });
    if (part.section === 'tests' && fresh.length + rest.length === 0) this.#withoutCalls.push(part);
    if (part.section === 'tests') this.#toLend.push(...this.#ofFailedTests.splice(0));
    if (this.#batch) this.#batch.attempts.push(attempt);
    else this.#announce(attempt);
  }

  /** Whether saving the attempt would give any call other arguments, input or answers than it has. */
  wouldChange(attempt: CheckedAttempt): boolean {
    const { calls: before } = attempt.check.recordedCalls;
    const today = attempt.observed.calls.filter(({ recording, stored }) => recording ?? stored);
    const replaced = before.filter(({ command }) => this.#isReplaced(command));
    if (replaced.length === 0 && today.every(({ recording }) => !recording)) return false;
    const stored = before.map(({ raw }) => withChecks(raw, undefined));
    return JSON.stringify(this.#transcribe(attempt.part, today, replaced, false)) !== JSON.stringify(stored);
  }

  /** Whether it makes a call that its recording lacks, so that it cannot have replayed. */
  hasNewCall({ check, observed }: CheckedAttempt): boolean {
    const known = new Set(check.recordedCalls.calls.map(({ command, identity }) => kindOfCall(command, identity.args)));
    return observed.calls.some(
      ({ command, recording }) => recording && !known.has(kindOfCall(command.name, recording.identity.args)),
    );
  }

  /** All that `task` saves counts at once, or none of it does. */
  together(task: () => void): void {
    const batch = { changes: [] as PartChange[], attempts: [] as CheckedAttempt[] };
    this.#batch = batch;
    try {
      task();
    } finally {
      this.#batch = undefined;
    }
    if (batch.changes.length > 0) journalChanges(this.#index, batch.changes, this.#content);
    for (const attempt of batch.attempts) this.#announce(attempt);
  }

  /** For a test that failed: the other tests that share its process still need that. */
  saveShared(attempt: CheckedAttempt): void {
    const shared = attempt.observed.calls.filter(({ recording, sharedBy }) => recording && sharedBy);
    const rest = attempt.check.recordedCalls.calls.filter(({ checks }) => !checks?.sharedBy).map(({ raw }) => raw);
    if (shared.length > 0)
      this.#write({ ...attempt.part, calls: [...this.#transcribe(attempt.part, shared, [], true), ...rest] });
  }

  /** Stores what `update` has learned of a test. */
  revise(part: SuitePart, revisions: readonly [SuiteCall, Revision][]): void {
    withSpoolFolder((newFile) => {
      const calls = revisions.map(([call, revision]) => {
        const recording = reviseCall(this.#index.view(part, []), call, revision, newFile);
        return withChecks(
          recording ? callToJson(call.command, recording, this.#content) : call.raw,
          call.checks,
          this.#store,
        );
      });
      this.#write({ ...part, calls });
    });
  }

  /** For an attempt that has replayed without a difference. */
  bringUnderRule({ part, check, observed }: CheckedAttempt): void {
    const { calls } = check.recordedCalls;
    if (!calls.every(({ checks }) => checks?.format === 4)) return;
    if (observed.calls.some(readsUnlistedFolder)) return reportUnlistedFolder(shortPath(this.#index.file));
    // Nothing is known of the inputs of a call that was not made, as where the code has cached its answer.
    if (calls.some(({ checks }, at) => checks?.inputs.size && !check.pairing.pairs.has(at))) return;
    const before = JSON.stringify(calls.map(({ raw, checks }) => withChecks(raw, checks, this.#store)));
    bringUnderRule(observed.calls);
    const after = calls.map(({ raw, checks }) => withChecks(raw, checks, this.#store));
    if (JSON.stringify(after) !== before) this.#write({ ...part, calls: after });
  }

  hasSaved(attempt: CheckedAttempt): boolean {
    return this.#saved.get(showPart(attempt.part))?.attempt === attempt;
  }

  /** For a test that is not to be saved. One that passes later may owe that to an answer which the code kept from it. */
  discard(attempt: CheckedAttempt): void {
    // A runner may fail a test after it has reported a pass. The content of its earlier calls is still there.
    if (this.hasSaved(attempt)) {
      this.#write({ ...attempt.part, calls: attempt.check.recordedCalls.calls.map(({ raw }) => raw) });
      this.#saved.delete(showPart(attempt.part));
    }
    const today = attempt.observed.calls.filter(({ recording }) => recording);
    const lendable = this.#transcribe(attempt.part, today, [], true).filter(
      (call) => !call.spawn_error && isLendable(parseCall(new Fields(call, this.#index.file, ''))),
    );
    this.#ofFailedTests = [...this.#ofFailedTests, ...lendable];
  }

  /**
   * For a file that ran whole: drops every call that is gone, and every part that is not in `present`. Under `update`
   * those parts are returned instead, since a renamed test in any file may yet need one.
   */
  prune(present: ReadonlySet<string>): SuitePart[] | undefined {
    if (this.#missing.size > 0 || this.#hasCallsOfAbsentTool()) return undefined;
    const obsolete: SuitePart[] = [];
    for (const part of this.#index.parts) {
      const saved = this.#saved.get(showPart(part));
      if (!saved && present.has(showPart(part))) continue;
      if (!saved && this.#update && part.section !== 'probes') {
        obsolete.push(part);
        continue;
      }
      const calls = this.#index.calls(part);
      const rest = saved?.calls ?? calls.filter(({ command }) => !this.#isReplaced(command)).map(({ raw }) => raw);
      if (part.section !== 'probes') this.#dropped += calls.length - rest.length;
      this.#write({ ...part, calls: rest }, !saved);
    }
    return obsolete;
  }

  /** `mayBorrow` is whether its tests need to be known in order to borrow from other files. */
  finish(testFile: string | undefined, folders: KnownFolders, mayBorrow: boolean): RecordingTotals {
    this.#saveToLend();
    this.#saveWithoutCalls(mayBorrow);
    this.#scrub(folders);
    const { file } = this.#index;
    const droppedParts = this.#keepEmptied();
    commitJournal(file, testFile);
    for (const name of this.#missing) warnOfMissingTool(name, file);
    const files = [file, ...namesIn(contentFolder(file)).map((name) => join(contentFolder(file), name))];
    return {
      file,
      calls: [...this.#saved.values()].reduce((sum, { recorded }) => sum + recorded, 0),
      bytes: files.reduce((sum, path) => sum + (statOf(path)?.size ?? 0), 0),
      dropped: [...this.#saved.values()].reduce((sum, { dropped }) => sum + dropped, this.#dropped),
      savedIn: file,
      droppedParts,
    };
  }

  readonly #store: StoreContent = (bytes) => addContent(this.#content, contentOf(bytes), false);

  /** For an attempt that is on disk. */
  #announce(attempt: CheckedAttempt): void {
    const before = attempt.check.recordedCalls.calls.map(({ raw }) => raw);
    const after = this.#saved.get(showPart(attempt.part))?.calls ?? [];
    this.#update?.saved(attempt, before.length > 0 ? describeChanges(before, after) : undefined);
    for (const observedCall of attempt.observed.calls) {
      const notice = observedCall.recording && noticeOfOwnScript(observedCall);
      if (!notice || this.#told.has(notice)) continue;
      this.#told.add(notice);
      warn(aboutCall(observedCall, notice).text);
    }
  }

  /** Tests that look for a tool first make no calls without it, and those calls are not gone. */
  #hasCallsOfAbsentTool(): boolean {
    const missing = this.#commands.filter((each) => !this.#started.has(each.name) && !isInstalled(each.command));
    return missing.some(({ name }) =>
      this.#index.parts.some((part) => this.#index.calls(part).some(({ command }) => command === name)),
    );
  }

  #keepHandWritten(part: SuitePart, today: ObservedCall[], replaced: SuiteCall[]): void {
    for (const { command, identity, answer } of replaced.filter(({ checks }) => !checks)) {
      const same = today.find(
        (observedCall) =>
          observedCall.command.name === command && observedCall.recording?.identity.key === identity.key,
      );
      if (same?.recording) keepIfNowFailing(command, this.#index.view(part, []), answer, same.recording);
    }
  }

  #isStrict(name: string): boolean {
    return this.#commands.some((command) => command.name === name && command.settings.strict);
  }

  /** Whether this run replaces the command's calls, as it does those of a command that the suite no longer has. */
  #isReplaced(name: string): boolean {
    const own = this.#commands.find((command) => command.name === name);
    return (own ? [own] : this.#commands).every(({ settings }) => settings.mode === 'record');
  }

  /** Today's calls in stored form. Those that differ from their `replaced` ones only by jitter stay as they were. */
  #transcribe(
    part: SuitePart,
    today: ObservedCall[],
    replaced: SuiteCall[],
    isWhole: boolean,
    skipped = false,
  ): JsonObject[] {
    const positions = new Map(today.map((observedCall, position) => [observedCall, position]));
    const follows = (observedCall: ObservedCall): ObservedCall[] =>
      observedCall.follows.flatMap((other) => (positions.has(other) ? other : follows(other)));
    const real = today.filter(({ recording }) => recording);
    const withInput = new Set(today.flatMap(({ command, input }) => (input.size > 0 ? command : [])));
    const fresh = real.map(({ command, recording }) => {
      // Replay asks this only where input chooses between calls. The order of ends is among the checks.
      const stdinClosed = withInput.has(command) ? recording?.stdinClosed : undefined;
      return callToJson(
        command.name,
        { ...(recording as Captured), stdinClosed, endedFirst: undefined },
        this.#content,
      );
    });
    const sources = new Map(fresh.map((call, at) => [call, real[at]]));
    const unchanged = new Set<JsonObject>();
    const pairs = pairCalls(
      replaced.map(({ raw }) => raw),
      fresh,
      (position, call) => {
        const stored = replaced[position] as SuiteCall;
        const ignoresPauses = !needsNewPauses(sources.get(call) as ObservedCall, stored);
        if (isSameCall(this.#index, part, stored, call, this.#content, ignoresPauses)) unchanged.add(call);
        return unchanged.has(call);
      },
    );
    const asBefore = new Map<ObservedCall, [SuiteCall, number]>();
    for (const [at, position = -1] of pairs.entries())
      if (unchanged.has(fresh[at] as JsonObject))
        asBefore.set(real[at] as ObservedCall, [replaced[position] as SuiteCall, position]);
    let recorded = 0;
    return today.map((observedCall, position) => {
      const { recording, stored, overlaps } = observedCall;
      const at = recording ? recorded++ : -1;
      const old = replaced[pairs[at] ?? -1];
      const call = unchanged.has(fresh[at] as JsonObject) ? old?.raw : (fresh[at] ?? stored?.raw);
      const checks = observedCall.checks ?? stored?.checks;
      const distances = [...new Set(follows(observedCall).map((other) => position - (positions.get(other) as number)))];
      // A run of one test cannot show that the code does not keep an answer, as a run of them all has.
      const again = checks?.again || (old?.checks?.again === true && old.identity.key === recording?.identity.key);
      return withChecks(
        call as JsonObject,
        isWhole && checks
          ? {
              ...checks,
              inputs: withKnownFolders(checks.inputs, old?.checks?.inputs),
              again,
              skipped,
              overlaps,
              outlasts: outlastedBy(today, position, asBefore),
              sharedBy: observedCall.sharedBy ?? stored?.checks?.sharedBy,
              follows: distances.sort((a, b) => a - b),
            }
          : undefined,
        this.#store,
      );
    });
  }

  #saveWithoutCalls(mayBorrow: boolean): void {
    const isEmpty = (part: SuitePart): boolean => (this.#index.stored(part) as unknown[] | undefined)?.length === 0;
    const { parts } = this.#index;
    if (!mayBorrow && parts.every(isEmpty)) for (const part of parts) this.#write({ ...part, calls: [] }, true);
    else if (this.#missing.size === 0 && !this.#hasCallsOfAbsentTool())
      for (const part of this.#withoutCalls.splice(0))
        if (!this.#index.stored(part))
          journalChanges(this.#index, [{ ...part, calls: [], makesNone: true }], this.#content);
  }

  /** Recording on a machine without the tool never replaces a good answer. */
  #lacksTool({ observed: { calls: recorded } }: CheckedAttempt, before: SuiteCall[]): boolean {
    for (const { command, recording } of recorded)
      if (recording && !recording.spawnError) this.#started.add(command.name);
    const lacking = recorded.find(
      ({ command, recording }) =>
        recording?.spawnError &&
        !this.#started.has(command.name) &&
        before.some((call) => call.command === command.name && !call.answer.spawnError) &&
        !isInstalled(command.command),
    );
    if (lacking) this.#missing.add(lacking.command.name);
    return lacking !== undefined;
  }

  /** With `isGone`, the part of a test that makes no call goes too. */
  #write({ section, title, calls }: PartChange, isGone = false): void {
    const change = { section, title, calls };
    const hasContent = (name: string): boolean =>
      !this.#content.has(name) || isWholeContent(join(contentFolder(this.#index.file), name));
    const isSame =
      JSON.stringify(this.#index.stored(change) ?? []) === JSON.stringify(calls) &&
      !(isGone && this.#index.stored(change) && calls.length === 0);
    if (isSame && [...contentNamedIn(calls)].every(hasContent)) return;
    if (this.#batch) this.#batch.changes.push(change);
    else journalChanges(this.#index, [change], this.#content);
  }

  /** The file on disk still has the parts that this run has emptied, until the journal is moved into it. */
  #keepEmptied(): DroppedParts[] {
    const before = new SuiteIndex(this.#index.file, this.#index.document, []);
    const gone = before.parts.filter((part) => !this.#index.hasCalls(part) && !this.#keptCopies.has(showPart(part)));
    for (const part of gone) this.#keptCopies.add(showPart(part));
    return [keepDropped(before, gone) ?? []].flat();
  }

  #saveToLend(): void {
    if (this.#toLend.length === 0) return;
    const kindsIn = (part: SuitePart): string[] =>
      this.#index.calls(part).map(({ command, identity }) => kindOfCall(command, identity.args));
    const known = new Set(this.#index.parts.flatMap(kindsIn));
    const part: SuitePart = { section: 'probes', title: 'of tests that failed' };
    const added = this.#toLend.filter(({ command, args }) => !known.has(kindOfCall(command, args)));
    this.#write({ ...part, calls: [...this.#index.calls(part).map(({ raw }) => raw), ...added] });
  }

  /** Takes the value of a new placeholder out of the calls that this run did not replace. */
  #scrub(folders: KnownFolders): void {
    if (this.#commands.every(({ settings }) => settings.placeholders.isEmpty)) return;
    withSpoolFolder((newFile) => {
      for (const part of this.#index.parts) {
        const [view, ledger] = [this.#index.view(part, []), new Ledger()];
        const calls = this.#index.calls(part).map(({ command, identity, answer, checks, raw }) => {
          const placeholders = this.#commands.find(({ name }) => name === command)?.settings.placeholders;
          const values = placeholders && { placeholders, folders, ledger, neighbours: () => new Map() };
          const [scrubbed] =
            (values &&
              tolerate('ERR_CLI_REPLAY_', () =>
                scrubEntry(view, { ...identity, answers: [answer] }, values, newFile),
              )) ??
            [];
          const inputs = [...(checks?.inputs ?? [])].map(
            ([name, each]) => [placeholders?.mask(name) ?? name, each] as const,
          );
          const call = scrubbed ? callToJson(command, scrubbed, this.#content) : raw;
          return withChecks(call, checks && { ...checks, inputs: new Map(inputs) });
        });
        this.#write({ ...part, calls });
      }
    });
  }
}
