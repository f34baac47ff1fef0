// A writer notes its work in a journal first, so that readers see it at once and the next writer can finish it after a
// crash. A journal holds one JSON record on each line.
import { printable } from '../../base/model/display.js';
import { explain, failure } from '../../base/model/errors.js';
import { fs } from '../../base/platform/builtins.js';
import { linkStatOf, readFile, tolerate, unlessAbsent, withDescriptor, writeAll } from '../../base/platform/files.js';
import { notAFile } from './json.js';

/** The record counts once this returns. The caller must be the journal's only writer. */
export function appendToJournal(file: string, record: object): void {
  // The line break comes first, to end a line that a crash cut off.
  const line = Buffer.from(`\n${JSON.stringify(record)}`);
  withDescriptor(fs.openSync(refuseSymlink(file), 'a'), (journal) => writeAll(journal, line));
}

/** Empty if there is no journal. One that cannot be read is an error, as it may hold the only copy of a recording. */
export function readJournal(file: string): unknown[] {
  try {
    const stats = linkStatOf(file);
    if (stats && !stats.isFile()) throw notAFile(file, stats.isDirectory());
    const lines = (stats && unlessAbsent(() => readFile(file).toString().split('\n'))) ?? [];
    return lines.flatMap((line, position) => {
      const record: unknown = tolerate('SyntaxError', () => JSON.parse(line));
      // A record that a crash cut off never counted.
      if (record !== undefined || /^(?:[[{]|\s*$)/.test(line)) return record === undefined ? [] : [record];
      throw failure(
        'DIRECTORY',
        `${printable(file)}, line ${position + 1}: not a record. Mend the file, or remove it.`,
      );
    });
  } catch (error) {
    throw explain(error, `cannot read ${printable(file)}`);
  }
}

export function refuseSymlink(path: string): string {
  if (!linkStatOf(path)?.isSymbolicLink()) return path;
  throw failure('DIRECTORY', `${printable(path)} is a symlink, and a recording is never written through one.`);
}
