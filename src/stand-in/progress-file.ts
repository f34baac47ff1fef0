import { isObject, parseJson, readJsonFile } from '../directory/json.js';
import { shortHash } from '../directory/write/owner.js';
import { updateJsonFile } from '../directory/write/update-json.js';
import type { Progress } from '../matching/sequence-reader.js';
import { statOf } from '../platform/files.js';

/** Keeps the place in each sequence between stand-in processes. */
export function progressIn(file: string, indexFile: string): Progress {
  const keyOf = (id: string): string => shortHash(indexFile) + shortHash(id);
  const countIn = (document: unknown, id: string): number => Number(isObject(document) && document[keyOf(id)]) || 0;
  return {
    played: (id) => (statOf(file) ? countIn(parseJson(readJsonFile(file).bytes, file), id) : 0),
    advance(id, length) {
      if (length === 1) return;
      updateJsonFile(file, ({ document, save }) => {
        save({ ...(document as object), [keyOf(id)]: Math.min(length, countIn(document, id) + 1) });
      });
    },
  };
}
