import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { statOf } from '../../base/platform/files.js';

import { sourceFile } from '../directory/locate.js';
import { type Index, openFile, openIndex } from '../directory/open-index.js';
import { parseStateConfig, type State, type StateList, stateAt } from '../directory/state-config.js';
import { type Progress, type ReadOptions, SequenceReader } from './sequence-reader.js';

/** Where a stand-in process keeps what an interceptor keeps in memory. */
export interface Memory {
  progress?(indexFile: string): Progress;
  advanceState?(config: string): void;
  /** A state config to step through although a plain index answers, as the Python package allows. */
  states?: StateList | undefined;
}

/** A source's indexes, and which of them answers now. A plain directory is a single state that never ends. */
export class StateTracker {
  readonly cwd: string = workingDirectory();
  readonly readers: SequenceReader[];
  readonly #config: StateList | undefined;
  readonly #memory: Memory;
  #iteration: number;

  /** `source` is an absolute path, or an index that is already open. Without `createIndex`, each index must exist. */
  constructor(
    source: string | Index,
    settings: ReadOptions,
    memory: Memory = {},
    createIndex?: (file: string) => void,
  ) {
    this.#memory = memory;
    const toReader = (index: Index): SequenceReader =>
      new SequenceReader(index, () => openIndex(index.file, this.cwd), settings, memory.progress?.(index.file));
    const file = typeof source === 'string' ? prepared(sourceFile(source), createIndex) : source.file;
    const opened = typeof source === 'string' ? openFile(file) : undefined;
    this.#config = opened?.isStateConfig ? parseStateConfig(opened.cached.document, file, this.cwd) : memory.states;
    this.#iteration = this.#config?.iteration ?? 0;
    if (this.#config) stateAt(this.#config, this.#iteration);
    if (!opened?.isStateConfig) {
      this.readers = [toReader(typeof source === 'string' ? openIndex(file, this.cwd, opened) : source)];
      return;
    }
    const byFile = new Map<string, SequenceReader>();
    this.readers = (this.#config as StateList).states.map(({ index }) => {
      const reader = byFile.get(index) ?? toReader(openIndex(prepared(index, createIndex), this.cwd));
      byFile.set(index, reader);
      return reader;
    });
  }

  get reader(): SequenceReader {
    return (this.readers[this.#iteration] ?? this.readers[0]) as SequenceReader;
  }

  get state(): State | undefined {
    return this.#config?.states[this.#iteration];
  }

  get hasStates(): boolean {
    return this.#config !== undefined;
  }

  /** For messages. */
  get stateLabel(): string {
    return this.#config ? ` (state ${this.#iteration + 1} of ${this.#config.states.length})` : '';
  }

  assertCanAdvance(): void {
    if (this.#config) stateAt(this.#config, this.#iteration + 1);
  }

  advance(): void {
    if (!this.#config) return;
    this.assertCanAdvance();
    this.#memory.advanceState?.(this.#config.file);
    this.#iteration++;
  }
}

function prepared(file: string, createIndex: ((file: string) => void) | undefined): string {
  if (createIndex) createIndex(file);
  else if (!statOf(file)) throw missingIndex(file);
  return file;
}

export function missingIndex(file: string): Error {
  return failure(
    'DIRECTORY',
    `${printable(file)} does not exist. Check the path, or run once with CLI_REPLAY_MODE=record to create it.`,
  );
}
