import { printable } from '../../base/model/display.js';
import { type CliReplayError, failure } from '../../base/model/errors.js';
import { isObject } from '../../base/model/usage.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { statOf } from '../../base/platform/files.js';
import { onDemand } from '../../base/platform/on-demand.js';
import { dirname, join } from '../../base/platform/path.js';
import type { Index } from './entry.js';
import { currentVersion, type JsonFile, parseJson, readJsonFile } from './json.js';
import { findFolder, PENDING } from './locate.js';
import { type ParsedIndex, parseIndex } from './parse-index.js';

const pending = onDemand<typeof import('./pending.js')>(() => require('./pending.js'));

export const MOST_REREADS = 50;
const CACHED_FILES = 16;
const SAMPLE_ENTRIES = 8;

export type { Index };

interface Cached {
  bytes: Buffer;
  document: unknown;
  parsed?: ParsedIndex;
}

const cache = new Map<string, Cached>();

export interface OpenedFile extends JsonFile {
  isStateConfig: boolean;
  cached: Cached;
}

/** Always reads, since time stamps can miss an edit; parses only when the bytes are new. */
export function openFile(file: string): OpenedFile {
  const { bytes, version } = readJsonFile(file);
  let cached = cache.get(file);
  cache.delete(file);
  if (!cached?.bytes.equals(bytes)) cached = { bytes, document: parseJson(bytes, file) };
  cache.set(file, cached);
  if (cache.size > CACHED_FILES) cache.delete(cache.keys().next().value as string);
  const { document } = cached;
  const isStateConfig =
    isObject(document) && !('meta' in document) && ['state-list', 'iteration'].some((name) => name in document);
  return { bytes, version, cached, isStateConfig };
}

export function openIndex(file: string, cwd: string = workingDirectory(), opened: OpenedFile = openFile(file)): Index {
  opened.cached.parsed ??= parseIndex(opened.cached.document, file);
  const index = placeIndex(opened.cached.parsed, file, opened.version, cwd);
  return statOf(join(index.responseDir, PENDING)) ? pending().withPending(index) : index;
}

/** Whether the index has been replaced, or a pending recording in it has moved to its place. */
export function isOutdated(index: Index): boolean {
  return isReplaced(index) || index.pending?.some((file) => !statOf(file)) === true;
}

export function isReplaced({ file, version, part }: Index): boolean {
  return part === undefined && (currentVersion(file) ?? version) !== version;
}

export function keepsChanging({ file }: Index): CliReplayError {
  return failure('DIRECTORY', `${printable(file)} keeps changing while it is being read.`);
}

/** Stands for an index that will be created by its first recording, if there ever is one. */
export function absentIndex(file: string): Index {
  const [responseDir, inputDir] = [join(dirname(file), 'responses'), join(dirname(file), 'input')];
  return { file, version: '', responseDir, inputDir, recordedAt: undefined, entries: [] };
}

/** For `check`: the entries that can be read, with a report of each that cannot. */
export function openDamagedIndex(file: string, report: (problem: CliReplayError) => void): Index {
  const { cached, version } = openFile(file);
  return placeIndex(parseIndex(cached.document, file, report), file, version, workingDirectory());
}

export function placeIndex(parsed: ParsedIndex, file: string, version: string, cwd: string): Index {
  const { entries, recordedAt } = parsed;
  const names = entries.slice(0, SAMPLE_ENTRIES).map(({ answers }) => answers[0].name);
  let inputDir: string | undefined;
  return {
    file,
    version,
    responseDir: findFolder(parsed.responseDir, file, cwd, names),
    get inputDir(): string {
      const hashes = (): string[] => entries.flatMap(({ inputHash }) => inputHash ?? []).slice(0, SAMPLE_ENTRIES);
      inputDir ??= findFolder(parsed.inputDir, file, cwd, hashes());
      return inputDir;
    },
    recordedAt,
    entries,
  };
}
