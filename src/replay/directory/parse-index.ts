import { showText } from '../../base/model/display.js';
import { type CliReplayError, isFailure } from '../../base/model/errors.js';
import { parseRecordedAt } from './answer.js';
import { type Entry, parseSlot } from './entry.js';
import { Fields } from './fields.js';
import type { JsonObject } from './json.js';

export const FORMAT_VERSION = 4;
/** For the index of a test file that has the key `project` or the label $STAMP. The others stay open to 0.4. */
export const NEWEST_FORMAT_VERSION = 5;

export interface ParsedIndex {
  document: JsonObject;
  /** As written. */
  responseDir: string;
  inputDir: string;
  recordedAt: number | undefined;
  entries: Entry[];
}

/** With `report`, a bad entry is passed to it and left out. Without, the first fault throws. */
export function parseIndex(document: unknown, file: string, report?: (problem: CliReplayError) => void): ParsedIndex {
  const top = new Fields(document, file, '');
  checkVersion(top);
  if (top.get('tests') ?? top.get('setup'))
    throw top.problem('it holds the recordings of a test file, which only interceptSuite plays');
  top.checkSpelling(['meta', 'commands', 'commands_with_input']);
  const meta = top.required('meta', top.object('meta'));
  meta.checkSpelling(['response_dir', 'input_dir', 'format_version', 'recorded_at']);

  const entries: Entry[] = [];
  const guarded = (read: () => void): void => {
    try {
      read();
    } catch (error) {
      if (!report || !isFailure(error)) throw error;
      report(error);
    }
  };
  const readTable = (table: Fields, inputHash?: string): void => {
    for (const key of Object.keys(table.raw)) {
      guarded(() => {
        for (const entry of parseSlot(table.member(key), key, inputHash)) entries.push(entry);
      });
    }
  };

  const [plain, withInput] = [top.object('commands'), top.object('commands_with_input')];
  top.required('commands', plain ?? withInput);
  if (plain) readTable(plain);
  const hashes = new Set<string>();
  for (const spelling of Object.keys(withInput?.raw ?? {})) {
    guarded(() => {
      const table = (withInput as Fields).member(spelling);
      const hash = spelling.toLowerCase();
      if (!/^[0-9a-f]{32}$/.test(hash))
        throw table.problem(`${showText(spelling)} is not an MD5 hash of 32 hex digits`);
      if (hashes.has(hash)) throw table.problem('duplicate key: the same hash is there in another case');
      hashes.add(hash);
      readTable(table, hash);
    });
  }
  return {
    document: top.raw,
    responseDir: meta.required('response_dir', folderName(meta, 'response_dir')),
    inputDir: folderName(meta, 'input_dir') ?? 'input',
    recordedAt: parseRecordedAt(meta),
    entries,
  };
}

export function folderName(fields: Fields, name: string): string | undefined {
  const path = fields.string(name);
  // ".\responses" is valid JSON, in which \r is a carriage return. No folder has one, so the backslash was meant.
  const repaired = path?.replace(/[\b\f\n\r\t]/g, (character) => JSON.stringify(character).slice(1, -1));
  if (repaired?.includes('\0')) throw fields.wrongType(name, 'a path');
  return repaired || undefined;
}

/** Call first, because a newer format may have any shape. */
export function checkVersion(top: Fields): void {
  const version = top.object('meta')?.integer('format_version') ?? 0;
  if (version > NEWEST_FORMAT_VERSION) {
    throw top.problem(
      `it has format version ${version}, and this release reads up to ${NEWEST_FORMAT_VERSION}. Upgrade cli-replay`,
    );
  }
}
