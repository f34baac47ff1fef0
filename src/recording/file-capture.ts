import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import type { RecordedFile } from '../directory/write/recording.js';
import { isAtPlace, type NamedPlace, namedPlaces } from '../matching/named-places.js';
import type { CallMasker } from '../matching/values/call-masker.js';
import type { KnownFolders } from '../matching/values/known-folders.js';
import type { Invocation } from '../model/invocation.js';
import { inMebibytes, MAX_CAPTURED } from '../model/limits.js';
import { linkStaysInside } from '../model/relative-path.js';
import { fs, realpath } from '../platform/builtins.js';
import { ABSENT, errorCode, forEachChunk, isInside, realPathOf, tolerate } from '../platform/files.js';
import { FileSnapshot, type ScannedChange, tooMuch } from './file-snapshot.js';
import { Spool } from './spool.js';
import { automaticWatches, listedWatches, unrecordable } from './watched-places.js';

export interface FileCaptureRequest {
  call: Invocation;
  watched: string[] | 'auto';
  variableNames: readonly string[];
  folders: KnownFolders;
  ignored: string[];
  masker: CallMasker;
  newFile(): string;
  /** Hears of a change that `files: 'auto'` found and cannot store. */
  warn(message: string): void;
}

/** Turns what one real run does to files into recorded changes. */
export class FileCapture {
  readonly #request: FileCaptureRequest;
  readonly #cwd: string;
  readonly #places: NamedPlace[];
  readonly #snapshot: FileSnapshot;
  #bytes = 0;

  constructor(request: FileCaptureRequest) {
    const { call, watched, variableNames, folders, ignored } = request;
    this.#request = request;
    this.#cwd = realpath(call.cwd);
    this.#places = watched === 'auto' ? namedPlaces(call, variableNames, folders) : [];
    const watches =
      watched === 'auto' ? automaticWatches(this.#cwd, this.#places, folders) : listedWatches(this.#cwd, watched);
    this.#snapshot = new FileSnapshot(watches, { ignored, folders: watched === 'auto' ? folders : undefined });
  }

  /** What has changed since the start, or since the last call that said `again`. */
  take(again: boolean): RecordedFile[] {
    const changes = this.#snapshot.changes(again);
    let bytes = this.#bytes;
    for (const change of changes) {
      bytes += change.stats?.isFile() ? change.stats.size : 0;
      if (bytes > MAX_CAPTURED.bytes) throw tooMuch(change.absolute, `over ${inMebibytes(MAX_CAPTURED.bytes)}`);
    }
    if (again) this.#bytes = bytes;
    return changes.flatMap((change) => {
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
    };
    const { stats, mode } = change;
    if (stats?.isSymbolicLink()) return { ...where, type: 'link', target: this.#target(change.absolute, path) };
    if (!stats?.isFile()) return { ...where, type: stats ? 'folder' : 'deleted', mode };
    const spool = new Spool(masker, 'answer', newFile);
    forEachChunk(change.absolute, (chunk) => spool.write(chunk));
    return { ...where, type: 'file', content: spool.read().content, executable: (stats.mode & 0o100) !== 0, mode };
  }

  #target(link: string, path: string): string {
    const target = fs.readlinkSync(link);
    const stored = this.#request.masker.text(target, 'answer');
    const end = realPathOf(resolve(dirname(link), target));
    const isInReach = isInside(this.#cwd, end) || isAtPlace(this.#places, end);
    const isPortable = isAbsolute(target)
      ? stored.startsWith('{{') && !target.includes('/..')
      : linkStaysInside(path, target);
    if (!isPortable || !isInReach) throw unrecordable(path, "it is a symlink that leads outside the call's cwd");
    return stored;
  }
}
