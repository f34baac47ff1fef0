import { join } from 'node:path';
import { Fields } from '../directory/fields.js';
import type { JsonObject } from '../directory/json.js';
import type { NewContent } from '../directory/suite/call-to-json.js';
import { callToJson, contentNamedIn, keepIfSame } from '../directory/suite/call-to-json.js';
import { commitJournal, journalChange } from '../directory/suite/save-suite.js';
import type { SuiteCall } from '../directory/suite/suite-call.js';
import { parseCall } from '../directory/suite/suite-call.js';
import type { PartChange, SuiteIndex, SuitePart } from '../directory/suite/suite-index.js';
import { contentFolder, showPart } from '../directory/suite/suite-index.js';
import { isLendable, kindOfCall } from '../matching/lending.js';
import { KnownFolders } from '../matching/values/known-folders.js';
import { Ledger } from '../matching/values/ledger.js';
import { namesIn, statOf, tolerate } from '../platform/files.js';
import { isInstalled } from '../real-process/find-program.js';
import { scrubEntry } from '../recording/scrub.js';
import { withSpoolFolder } from '../recording/spool-folder.js';
import { warnOfMissingTool } from '../recording/store.js';
import type { History, SuiteCommand } from './history.js';
import type { RecordingTotals } from './report.js';

/** Decides what the histories of one test file change in its index. */
export class FileRecorder {
  readonly #index: SuiteIndex;
  readonly #commands: readonly SuiteCommand[];
  /** What each part held before this run. */
  readonly #before = new Map<string, SuiteCall[]>();
  /** For each history that was saved, what its part is to hold if the whole file has run. */
  readonly #saved = new Map<string, PartChange & { recorded: number }>();
  readonly #content: NewContent = new Map();
  readonly #started = new Set<SuiteCommand>();
  readonly #missing = new Set<string>();
  /** Calls of failed tests. They are stored for lending once a later test has passed. */
  #ofFailedTests: JsonObject[] = [];
  readonly #toLend: JsonObject[] = [];
  #dropped = 0;

  constructor(index: SuiteIndex, commands: readonly SuiteCommand[]) {
    this.#index = index;
    this.#commands = commands;
  }

  /** Stores what a test did. Its calls that are gone stay, until `prune`. */
  save(history: History): void {
    const { part } = history;
    const id = showPart(part);
    const before = this.#before.get(id) ?? this.#index.calls(part);
    this.#before.set(id, before);
    if (this.#lacksTool(history, before)) return;
    const replaced = before.filter(({ command }) => this.#isReplaced(command));
    const fresh = this.#toJson(history).map((call, position) =>
      keepIfSame(this.#index, part, replaced[position], call),
    );
    const kept = before.filter(({ command }) => !this.#isReplaced(command)).map(({ raw }) => raw);
    const kinds = new Set(fresh.map(({ command, args }) => kindOfCall(command, args)));
    const gone = replaced.filter(({ command, identity }) => !kinds.has(kindOfCall(command, identity.args)));
    this.#write({ ...part, calls: [...kept, ...fresh, ...gone.map(({ raw }) => raw)] });
    this.#saved.set(id, { ...part, calls: [...kept, ...fresh], recorded: fresh.length });
    if (part.section === 'tests') this.#toLend.push(...this.#ofFailedTests.splice(0));
  }

  /** A test that passes later may owe that to an answer which the code kept from this one. */
  discard(history: History): void {
    const lendable = this.#toJson(history).filter(
      (call) => !call.spawn_error && isLendable(parseCall(new Fields(call, this.#index.file, ''))),
    );
    this.#ofFailedTests = [...this.#ofFailedTests, ...lendable];
  }

  /** For a file that ran whole: drops every call that is gone, and every part that is not in `present`. */
  prune(present: ReadonlySet<string>): void {
    if (this.#missing.size > 0 || this.#hasCallsOfAbsentTool()) return;
    for (const part of this.#index.parts) {
      const saved = this.#saved.get(showPart(part));
      if (!saved && present.has(showPart(part))) continue;
      const calls = this.#index.calls(part);
      const rest = saved?.calls ?? calls.filter(({ command }) => !this.#isReplaced(command)).map(({ raw }) => raw);
      if (part.section !== 'probes') this.#dropped += calls.length - rest.length;
      this.#write({ ...part, calls: rest });
    }
  }

  finish(testFile: string | undefined, folders: KnownFolders): RecordingTotals {
    this.#saveToLend();
    this.#scrub(folders);
    const { file } = this.#index;
    commitJournal(file, testFile);
    for (const name of this.#missing) warnOfMissingTool(name, file);
    const files = [file, ...namesIn(contentFolder(file)).map((name) => join(contentFolder(file), name))];
    return {
      file,
      calls: [...this.#saved.values()].reduce((sum, { recorded }) => sum + recorded, 0),
      bytes: files.reduce((sum, path) => sum + (statOf(path)?.size ?? 0), 0),
      dropped: this.#dropped,
    };
  }

  /** Tests that look for a tool first make no calls without it, and those calls are not gone. */
  #hasCallsOfAbsentTool(): boolean {
    const missing = this.#commands.filter(
      (each) => !this.#started.has(each) && !isInstalled(each.command, KnownFolders.stubs),
    );
    return missing.some(({ name }) =>
      this.#index.parts.some((part) => this.#index.calls(part).some(({ command }) => command === name)),
    );
  }

  /** Whether this run replaces the command's calls, as it does those of a command that the suite no longer has. */
  #isReplaced(name: string): boolean {
    const own = this.#commands.find((command) => command.name === name);
    return (own ? [own] : this.#commands).every(({ settings }) => settings.mode === 'record');
  }

  #toJson({ recorded }: History): JsonObject[] {
    return recorded.flatMap(({ command, recording }) =>
      recording ? [callToJson(command.name, recording, this.#content)] : [],
    );
  }

  /** Recording on a machine without the tool never replaces a good answer. */
  #lacksTool({ recorded }: History, before: SuiteCall[]): boolean {
    for (const { command, recording } of recorded) if (recording && !recording.spawnError) this.#started.add(command);
    const lacking = recorded.find(
      ({ command, recording }) =>
        recording?.spawnError &&
        !this.#started.has(command) &&
        before.some((call) => call.command === command.name && !call.answer.spawnError) &&
        !isInstalled(command.command, KnownFolders.stubs),
    );
    if (lacking) this.#missing.add(lacking.command.name);
    return lacking !== undefined;
  }

  #write({ section, title, calls }: PartChange): void {
    const change = { section, title, calls };
    const hasContent = (name: string): boolean =>
      !this.#content.has(name) ||
      statOf(join(contentFolder(this.#index.file), name))?.size === this.#content.get(name)?.size;
    const isSame = JSON.stringify(this.#index.stored(change) ?? []) === JSON.stringify(calls);
    if (!isSame || ![...contentNamedIn(calls)].every(hasContent)) journalChange(this.#index, change, this.#content);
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
        const calls = this.#index.calls(part).map(({ command, identity, answer, raw }) => {
          const placeholders = this.#commands.find(({ name }) => name === command)?.settings.placeholders;
          const values = placeholders && { placeholders, folders, ledger, neighbours: () => new Map() };
          const [scrubbed] =
            (values &&
              tolerate('ERR_CLI_REPLAY_', () =>
                scrubEntry(view, { ...identity, answers: [answer] }, values, newFile),
              )) ??
            [];
          return scrubbed ? callToJson(command, scrubbed, this.#content) : raw;
        });
        this.#write({ ...part, calls });
      }
    });
  }
}
