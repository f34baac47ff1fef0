// A long list of file changes is stored outside the index, with its small files, as one content file: a pack. Each of
// its lines is one change, as the index would have it, with `text` or `base64` for a small file's content.

import { printable } from '../../base/model/display.js';
import { failure, isFailure } from '../../base/model/errors.js';
import { MAX_CAPTURED, MEBIBYTE } from '../../base/model/limits.js';
import { tolerate } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { parseFile, type StoredAnswer, type StoredFile } from '../../replay/directory/answer.js';
import { Fields } from '../../replay/directory/fields.js';
import { currentVersion } from '../../replay/directory/json.js';
import { contentFolder } from '../../replay/directory/locate.js';
import { readContent } from './read-content.js';

type Pack = { files: StoredFile[]; inline: Map<string, Buffer> };

const ADVICE = 'Restore it, or record this call again.';
const LONGEST_LINE = MEBIBYTE;
const CACHE_BYTES = 16 * MEBIBYTE;

/** The bytes of a pack that may not be on disk yet, by the object that stands for it in a call. */
export const newPacks: WeakMap<object, Buffer> = new WeakMap();
/** Many calls share a pack, as all of `git init` do. */
const cache = { packs: new Map<string, Pack>(), bytes: 0 };

/** The answer with the changes of the pack that `reference` names, which is read when they are first asked for. */
export function withPack(answer: StoredAnswer, reference: Fields): StoredAnswer {
  const name = reference.required('file', reference.innerPath('file', 'the content folder'));
  let unpacked: Pick<StoredAnswer, 'files' | 'inline' | 'fault'> | undefined;
  const unpack = (): NonNullable<typeof unpacked> => {
    if (unpacked) return unpacked;
    try {
      const { files, inline } = openPack(answer, reference, name);
      unpacked = { files, inline: new Map([...(answer.inline ?? []), ...inline]) };
    } catch (fault) {
      if (!isFailure(fault)) throw fault;
      // With a change in it, it is never taken for an answer that has no effects.
      unpacked = { files: [{ type: 'folder', path: name }], inline: answer.inline, fault };
    }
    return unpacked;
  };
  return {
    ...answer,
    get files() {
      return unpack().files;
    },
    get inline() {
      return unpack().inline;
    },
    get fault() {
      return unpack().fault;
    },
  };
}

function openPack(answer: StoredAnswer, reference: Fields, name: string): Pack {
  const [path, unsaved] = [join(contentFolder(reference.file), name), newPacks.get(reference.raw)];
  const id = `${path}\0${unsaved ? 'new' : currentVersion(path)}`;
  const known = cache.packs.get(id);
  if (known) return known;
  const bytes = unsaved ?? readContent(reference.file, answer, name);
  const pack = parsePack(bytes, path);
  const expected = reference.integer('changes') ?? pack.files.length;
  if (pack.files.length !== expected)
    throw failure(
      'DIRECTORY',
      `${printable(path)} has ${pack.files.length} of the ${expected} changes that ${reference.where} counts. ${ADVICE}`,
    );
  cache.bytes += bytes.length;
  if (cache.bytes > CACHE_BYTES) Object.assign(cache, { packs: new Map(), bytes: bytes.length });
  cache.packs.set(id, pack);
  return pack;
}

function parsePack(bytes: Buffer, path: string): Pack {
  const pack: Pack = { files: [], inline: new Map() };
  for (let [start, end, line] = [0, 0, 1]; start < bytes.length; start = end, line++) {
    end = bytes.indexOf('\n', start) + 1 || bytes.length;
    // A call may delete as many paths as it makes.
    if (line > 2 * MAX_CAPTURED.paths)
      throw failure('LIMIT', `${printable(path)} exceeds the limit of ${line - 1} changes.`);
    const json = end - start > LONGEST_LINE ? undefined : bytes.toString('utf8', start, end).trim();
    if (json === '') continue;
    const change: unknown = json && tolerate('SyntaxError', () => JSON.parse(json));
    if (change === undefined)
      throw failure('DIRECTORY', `${printable(path)}, line ${line}: not a change in JSON. ${ADVICE}`);
    const fields = new Fields(change, path, `line ${line}`);
    const [text, base64] = [fields.string('text'), fields.string('base64')];
    const small = text === undefined ? base64 && Buffer.from(base64, 'base64') : Buffer.from(text);
    if (small) pack.inline.set(`packed.${line}`, small);
    const content = small ? `packed.${line}` : fields.object('content')?.innerPath('file', 'the content folder');
    Object.assign(fields.raw, { content });
    pack.files.push(parseFile(fields, ['text', 'base64']));
  }
  return pack;
}
