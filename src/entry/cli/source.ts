import { workingDirectory } from '../../base/platform/builtins.js';
import { absolutePath, sourceFile } from '../../replay/directory/locate.js';
import { openFile } from '../../replay/directory/open-index.js';
import { parseStateConfig, type StateList } from '../../replay/directory/state-config.js';
import type { CommandLine } from './command.js';

export function sourceOf(line: CommandLine): string {
  return sourceFile(absolutePath(line.operands[0], '<dir>'));
}

/** The index files of a source: its own, or those of its states. */
export function indexFilesOf(file: string): { files: string[]; config: StateList | undefined } {
  const opened = openFile(file);
  const config = opened.isStateConfig ? parseStateConfig(opened.cached.document, file, workingDirectory()) : undefined;
  return { files: config ? [...new Set(config.states.map(({ index }) => index))] : [file], config };
}
