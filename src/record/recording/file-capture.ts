import type { Invocation } from '../../base/model/invocation.js';
import { inMebibytes, MAX_CAPTURED, MEBIBYTE } from '../../base/model/limits.js';
import { linkStaysInside } from '../../base/model/relative-path.js';
import { fs } from '../../base/platform/builtins.js';
import { ABSENT, errorCode, forEachChunk, isInside, realPathOf, tolerate } from '../../base/platform/files.js';
import { dirname, isAbsolute, join, relative, resolve, sep } from '../../base/platform/path.js';
import { isAtPlace, PlacesInInput } from '../../replay/files/named-places.js';
import { isBinary } from '../../replay/values/bytes-as-text.js';
import type { CallMasker } from '../../replay/values/call-masker.js';
import { knownValues } from '../../replay/values/digest.js';
import { isWithin, nameWithin } from '../../replay/values/known-folders.js';
import type { Values } from '../../replay/values/values.js';
import type { CallFiles } from '../files/call-files.js';
import { FileSnapshot, type ScannedChange, tooMuch } from '../files/file-snapshot.js';
import { isExecutable } from '../files/file-versions.js';
import type { PathPatterns } from '../files/path-patterns.js';
import { automaticWatches, listedWatches, outputWatches, unrecordable } from '../files/watched-places.js';
import type { RecordedFile } from '../write/recording.js';
import { type Moment, SessionFiles } from './session-files.js';
import { Spool } from './spool.js';

export interface FileCaptureRequest {
  call: Invocation;
  watched: string[] | 'auto';
  files: CallFiles;
  /** Paths under the cwd, beside what 'auto' finds. */
  also: readonly string[];
  except: PathPatterns | undefined;
  values: Values;
  masker: CallMasker;
  newFile(): string;
  /** Hears of a change that `files: 'auto'` found and cannot store. */
  warn(message: string): void;
}

/** Input beyond this is data: so many bytes in one turn, or so many paths in one call. */
const NAMING_INPUT = { bytes: MEBIBYTE / 4, places: 1000 };

/** Turns what one real run does to files into recorded changes. */
export class FileCapture {
  readonly watchedPaths: string[];
  readonly #request: FileCaptureRequest;
  readonly #cwd: string;
  readonly #snapshot: FileSnapshot;
  readonly #inInput: PlacesInInput;
  readonly #heard = new Set<string>();
  readonly #session = new SessionFiles();
  #bytes = 0;

  constructor(request: FileCaptureRequest) {
    const { call, watched, also, files, values } = request;
    const { cwd, places, watches } = files;
    [this.#request, this.#cwd] = [request, cwd];
    this.#inInput = new PlacesInInput(call.cwd, values.folders);
    const all =
      watched === 'auto'
        ? [...watches, ...outputWatches(files, places, values.folders), ...listedWatches(cwd, also)]
        : listedWatches(cwd, watched);
    // A path belongs to the first watch that finds it, and one that may be narrowed must not take it from another.
    all.sort((left, right) => Number('narrowed' in left) - Number('narrowed' in right));
    this.watchedPaths = all.map(({ folder, path }) => join(folder, path));
    this.#snapshot = new FileSnapshot(files, all, values, watched === 'auto');
  }

  /** Follows the paths in this input, before the tool gets it. `turnBytes` counts the input since the last output. */
  hear(chunk: Buffer, turnBytes: number): void {
    if (this.#request.watched !== 'auto' || turnBytes > NAMING_INPUT.bytes || this.#heard.size >= NAMING_INPUT.places)
      return;
    const start = chunk.subarray(0, NAMING_INPUT.bytes);
    // A language server's requests count their own bytes, and are text all the same.
    if (start.includes(0) || (isBinary(start, false) && !start.includes('Content-Length: '))) return;
    this.#session.hear(start);
    const places = this.#inInput.hear(start).filter(({ path }) => !this.#heard.has(path));
    places.splice(NAMING_INPUT.places - this.#heard.size);
    for (const { path } of places) this.#heard.add(path);
    if (places.length === 0) return;
    const { folders } = this.#request.values;
    this.#snapshot.add([
      ...automaticWatches(this.#cwd, places, folders),
      ...outputWatches(this.#request.files, places, folders),
    ]);
  }

  /** Call for each piece of a server's output. Returns whether to `take` the changes, which the caller may undo once it has it. */
  replied(): boolean {
    return this.#session.replied() && this.#heard.size > 0;
  }

  /** What has changed since this was last asked. The end, which goes by the latest look, can be asked for more than once. */
  take(moment: Moment): RecordedFile[] {
    const again = moment !== 'end';
    if (again) this.#request.files.lookAgain();
    // The start of a path that was cut between two chunks of input is watched too, but replay would not follow it.
    const found = this.#snapshot
      .changes(again)
      .filter(({ absolute }) => this.#heard.size === 0 || this.#isInReach(absolute))
      .filter((change) => !this.#isExcepted(change));
    const changes = this.#session.due(found, moment, (path) => isAtPlace(this.#inInput.all, path));
    // The input is masked only at the end, and these changes may have generated names that only it has shown.
    for (const place of this.#inInput.all)
      if (changes.some(({ absolute }) => isWithin(dirname(place.path), absolute)))
        this.#request.masker.learnPath(place.path);
    let bytes = this.#bytes;
    for (const change of changes) {
      bytes += change.stats?.isFile() ? change.stats.size : 0;
      if (bytes > MAX_CAPTURED.bytes) throw tooMuch(change.absolute, `over ${inMebibytes(MAX_CAPTURED.bytes)}`);
    }
    if (again) this.#bytes = bytes;
    for (const { absolute, stats } of changes) this.#request.files.recorded.set(absolute, stats !== undefined);
    return this.#withoutImpliedFolders(changes).flatMap((change) => {
      try {
        // It may have vanished since the scan, as a lock file does.
        return tolerate([...ABSENT, 'EISDIR'], () => this.#record(change)) ?? [];
      } catch (error) {
        if (this.#request.watched !== 'auto' || errorCode(error) !== 'ERR_CLI_REPLAY_UNSUPPORTED') throw error;
        this.#request.warn(
          `${(error as Error).message.replace(/ Leave it out.*/, '')} The rest of the call was recorded.`,
        );
        return [];
      }
    });
  }

  /** Such a folder is there already if the tests have run before. Replay makes it for the files in it. */
  #withoutImpliedFolders(changes: readonly ScannedChange[]): ScannedChange[] {
    const parents = new Set(changes.flatMap(({ absolute, stats }) => (stats ? dirname(absolute) : [])));
    const isImplied = ({ absolute, stats, mode }: ScannedChange): boolean | undefined =>
      stats?.isDirectory() &&
      mode === undefined &&
      parents.has(absolute) &&
      this.#request.files.project?.holds(absolute);
    return changes.filter((change) => !isImplied(change));
  }

  #isExcepted({ absolute, folder, stats }: ScannedChange): boolean {
    const isFolder = stats?.isDirectory() ?? true;
    return this.#request.except?.verdictOn(this.#cwd, absolute, isFolder, nameWithin(folder, absolute)) === true;
  }

  #isInReach(path: string): boolean {
    return (
      isInside(this.#cwd, path) ||
      (this.#request.watched === 'auto' &&
        [this.#request.files.places, this.#inInput.all].some((places) => isAtPlace(places, path)))
    );
  }

  #record(change: ScannedChange): RecordedFile {
    const { masker, newFile } = this.#request;
    const isInCwd = change.absolute !== this.#cwd && isInside(this.#cwd, change.absolute);
    const path = relative(isInCwd ? this.#cwd : change.folder, change.absolute)
      .split(sep)
      .join('/');
    if (path.includes('\\')) throw unrecordable(path, 'its name holds a backslash');
    const where = {
      folder: isInCwd ? undefined : masker.text(change.folder, 'answer'),
      path: masker.text(path, 'answer'),
      replaces: change.replaces,
    };
    const { stats, mode } = change;
    if (stats?.isSymbolicLink()) return { ...where, type: 'link', target: this.#target(change.absolute, path) };
    if (!stats?.isFile()) return { ...where, type: stats ? 'folder' : 'deleted', mode };
    const spool = new Spool(masker, 'answer', newFile);
    forEachChunk(change.absolute, (chunk) => spool.write(chunk));
    const { content } = spool.read();
    const labels = change.secrets?.map((value) => knownValues(this.#request.values).get(value) ?? '');
    const keeps = labels?.some(Boolean) ? labels : undefined;
    return { ...where, keeps, type: 'file', content, executable: isExecutable(stats), mode };
  }

  #target(link: string, path: string): string {
    const target = fs.readlinkSync(link);
    const stored = this.#request.masker.text(target, 'answer');
    const end = realPathOf(resolve(dirname(link), target));
    const isPortable = isAbsolute(target)
      ? stored.startsWith('{{') && !target.includes('/..')
      : linkStaysInside(path, target);
    if (!isPortable || !this.#isInReach(end))
      throw unrecordable(path, "it is a symlink that leads outside the call's cwd");
    return stored;
  }
}
