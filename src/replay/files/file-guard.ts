// Replay changes files only where today's call leads, and never destroys content that the recording has not seen.

import { counted, printable } from '../../base/model/display.js';
import { explain, warn } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { FileChange } from '../../base/model/response.js';
import { linkStatOf, namesIn } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import type { InputLog } from '../../core/streams/input-log.js';
import type { Index } from '../directory/open-index.js';
import type { KnownFolders } from '../values/known-folders.js';
import type { Values } from '../values/values.js';
import { keepEachOnce } from './kept-copies.js';
import { isAtPlace, type NamedPlace, namedPlaces, PlacesInInput } from './named-places.js';
import { type Loss, prepareOverwrite, type Recorded } from './overwriting.js';
import { type LeftOverTest, RecordedOutputs } from './recorded-outputs.js';

const PATHS_SHOWN = 5;

/** What the owner of the recordings knows about the files that a call is about to overwrite. */
export interface OverwritePolicy {
  /** Which files an earlier run may have left behind. `ofIndex` knows the outputs of the index that answers. */
  leftOvers(ofIndex: LeftOverTest): LeftOverTest;
  /** Whether the file is what the recorded call was given. Undefined if nobody has compared them. */
  fitsAsInput(path: string): boolean | undefined;
  /** Whether content that the recording has not seen is taken for an earlier run's, and may go once it has a copy. */
  mayReplace(path: string): boolean;
  /** Where the owner knows that the tool would not make some of its recorded changes today: the test for their paths. */
  leftOut(): ((path: string) => boolean) | undefined;
  /** Called before a file outside the temporary folders is made, changed or deleted. */
  beforeChange(path: string): void;
  /** Called before content is lost that the recording has not seen. It may throw, and then no file is changed. */
  beforeUnseenLoss(what: string): void;
}

export interface GuardedCall {
  call: Invocation;
  options: { env: readonly string[] };
  rules: { values: Values };
  input?: { log: InputLog } | undefined;
  policy: OverwritePolicy;
}

const outputsByIndex = new WeakMap<Index, RecordedOutputs>();

export class FileGuard {
  readonly cwd: string;
  readonly folders: KnownFolders;
  readonly #guarded: GuardedCall;
  readonly #values: Values;
  readonly #index: Index;
  readonly #inInput: PlacesInInput;
  #named: NamedPlace[] | undefined;
  #heardBytes = 0;

  constructor(guarded: GuardedCall, index: Index) {
    this.#guarded = guarded;
    this.#values = guarded.rules.values;
    this.#index = index;
    [this.cwd, this.folders] = [guarded.call.cwd, this.#values.folders];
    this.#inInput = new PlacesInInput(this.cwd, this.folders);
  }

  /** Whether the call names this real path outside its cwd. */
  allows(path: string): boolean {
    const { call, options, input } = this.#guarded;
    this.#named ??= namedPlaces(call, options.env, this.folders);
    if (isAtPlace(this.#named, path)) return true;
    if (input && input.log.size > this.#heardBytes && !input.log.overflowed) {
      this.#inInput.hear((input.log.bytes() as Buffer).subarray(this.#heardBytes));
      this.#heardBytes = input.log.size;
    }
    return isAtPlace(this.#inInput.all, path);
  }

  leftOut(): ((path: string) => boolean) | undefined {
    return this.#guarded.policy.leftOut();
  }

  /** Keeps a copy of the work that the `targets` among these changes would destroy, or throws. */
  protect(targets: readonly (readonly [path: string, change: FileChange])[], changes: readonly FileChange[]): void {
    const atRisk: Record<Loss, string[]> = { none: [], unlikely: [], possible: [], unseen: [] };
    const { policy } = this.#guarded;
    const writtenTexts: Recorded['writtenTexts'] = new Map();
    const visit = (path: string, change: FileChange): void => {
      policy.beforeChange(path);
      const stats = linkStatOf(path);
      if (stats?.isDirectory())
        for (const name of change.type === 'folder' ? [] : namesIn(path)) visit(join(path, name), change);
      else if (stats) {
        const { madeUp, isLeftOver } = outputsOf(this.#index);
        const recorded = {
          values: this.#values,
          madeUp,
          changes,
          writtenTexts,
          fitsAsInput: policy.fitsAsInput(path),
          isLeftOver: policy.leftOvers(isLeftOver),
        };
        atRisk[prepareOverwrite(change, path, stats, recorded)].push(path);
      }
    };
    for (const [path, change] of targets) visit(path, change);
    const { unlikely, possible, unseen } = atRisk;
    if (unlikely.length + possible.length + unseen.length === 0) return;

    const what = this.#describe(unseen.length > 0 ? unseen : [...possible, ...unlikely], unseen.length > 0);
    const users = unseen.filter((path) => !policy.mayReplace(path));
    if (users.length > 0) policy.beforeUnseenLoss(this.#describe(users, true));
    try {
      const places = keepEachOnce([...unseen, ...possible, ...unlikely]).map(printable);
      if (unseen.length + possible.length > 0)
        warn(`a replayed call ${what}. A copy is kept in ${places.join(' and ')}`);
    } catch (error) {
      throw explain(error, `this call ${what}. No file was changed, because a copy could not be kept`);
    }
  }

  #describe(paths: readonly string[], areUnseen: boolean): string {
    const { placeholders, ledger } = this.#values;
    const recording = `the recording in ${printable(this.#index.file)}`;
    const reason = areUnseen
      ? `whose content ${recording} has not seen`
      : `for which ${recording} cannot show that nothing is lost`;
    const [shown, more] = [paths.slice(0, PATHS_SHOWN).map(printable), paths.length - PATHS_SHOWN];
    const files = placeholders.hide(shown.join(', '), ledger) + (more > 0 ? ` and ${counted(more, 'more file')}` : '');
    return `overwrites or deletes ${files}, ${reason}`;
  }
}

function outputsOf(index: Index): RecordedOutputs {
  const outputs =
    outputsByIndex.get(index) ??
    new RecordedOutputs(index.entries.flatMap(({ answers }) => answers.map((answer) => [index, answer] as const)));
  outputsByIndex.set(index, outputs);
  return outputs;
}
