import { printable } from '../../base/model/display.js';
import { explain } from '../../base/model/errors.js';
import { MAX_INDEX_BYTES } from '../../base/model/limits.js';
import { replaceFile, statOf } from '../../base/platform/files.js';
import { parseJson, readJsonFile, tooLarge } from '../../replay/directory/json.js';
import { decodeText } from '../../replay/directory/text.js';
import { withLock } from './lock.js';
import { type OneLineTest, serialize } from './serialize.js';

export interface LockedJson {
  /** A private copy, or undefined if there is no file yet. */
  document: unknown;
  save(document: unknown, isOneLine?: OneLineTest): void;
}

/** Reads and rewrites a JSON file under its lock. A damaged file throws, and is left alone. */
export function updateJsonFile<Result>(file: string, update: (json: LockedJson) => Result): Result {
  try {
    return withLock(file, (target) => {
      const stats = statOf(target);
      const bytes = stats && readJsonFile(file).bytes;
      let onDisk = bytes;
      return update({
        document: bytes && parseJson(bytes, file),
        save(document, isOneLine) {
          const text = Buffer.from(serialize(document, bytes && decodeText(bytes, file), isOneLine));
          if (text.length > MAX_INDEX_BYTES) throw tooLarge(file);
          if (!onDisk?.equals(text)) replaceFile(target, text, stats?.mode);
          onDisk = text;
        },
      });
    });
  } catch (error) {
    throw explain(error, `cannot write ${printable(file)}`);
  }
}
