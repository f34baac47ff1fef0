import { shortHash } from '../../base/model/short-hash.js';
import { isObject } from '../../base/model/usage.js';
import { statOf } from '../../base/platform/files.js';
import { updateJsonFile } from '../../record/write/update-json.js';
import { parseJson, readJsonFile } from '../../replay/directory/json.js';
import type { Progress } from '../../replay/matching/sequence-reader.js';

/** Keeps the place in each sequence between stand-in processes. */
export function progressIn(file: string, indexFile: string): Progress {
  const keyOf = (id: string): string => shortHash(indexFile) + shortHash(id);
  const countIn = (document: unknown, id: string): number => Number(isObject(document) && document[keyOf(id)]) || 0;
  /** Reading and counting under one lock, so that parallel processes each get a place of their own. */
  const move = (id: string, step: number): number =>
    updateJsonFile(file, ({ document, save }) => {
      save({ ...(document as object), [keyOf(id)]: countIn(document, id) + step });
      return countIn(document, id);
    });
  const reserved = new Map<string, number>();
  return {
    played: (id) => reserved.get(id) ?? (statOf(file) ? countIn(parseJson(readJsonFile(file).bytes, file), id) : 0),
    reserve(id) {
      const position = reserved.get(id) ?? move(id, 1);
      reserved.set(id, position);
      return { position, release: () => void (reserved.delete(id) && move(id, -1)) };
    },
    advance(id, length) {
      if (!reserved.delete(id) && length > 1) move(id, 1);
    },
  };
}
