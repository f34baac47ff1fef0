import { LARGEST_HOSTED_FILE, MAX_INFLATED_BYTES, MEBIBYTE } from '../../base/model/limits.js';
import type { Body } from '../../base/model/response.js';
import { isObject } from '../../base/model/usage.js';
import { CHUNK_BYTES } from '../../base/platform/files.js';
import { bodyOf, type Content, contentName, contentOf } from '../../record/write/content.js';
import { answerFields, type RecordedFile, type Recording } from '../../record/write/recording.js';
import { Fields } from '../../replay/directory/fields.js';
import { compressBlock } from '../../replay/directory/gzip-blocks.js';
import { type JsonObject, stringsUnder } from '../../replay/directory/json.js';
import { isSameAnswer, sameBytes } from '../../replay/directory/same-answer.js';
import { COMPRESSED } from '../../replay/directory/stored-body.js';
import { isText } from '../../replay/directory/text.js';
import { newPacks } from './file-pack.js';
import { isSameGitIndex, LARGEST_GIT_INDEX } from './git-index.js';
import { CALL_FIELDS, parseCall, type SuiteCall } from './suite-call.js';
import type { SuiteIndex, SuitePart } from './suite-index.js';

const LONGEST_INLINE = { output: 4096, file: 256, timeline: 200, changes: 8 };
/** A pack is read whole, so it takes only small files, and only so much of them. */
const MOST_PACKED = { file: 16 * 1024, together: 4 * MEBIBYTE };
/** Up to here, content stays as it is, for a reviewer to read and for git to compare. */
const LARGEST_UNCOMPRESSED = MEBIBYTE;

/** The content that calls name as `{ "file": … }`, and that may not be on disk yet. */
export type NewContent = Map<string, Content>;

/** Returns what stands for the content in the index. */
export function addContent(newContent: NewContent, content: Content, mayCompress: boolean): { file: string } {
  const file = contentName(content) + (mayCompress && isWorthCompressing(content) ? COMPRESSED : '');
  newContent.set(file, content);
  return { file };
}

export function callToJson(command: string, recording: Recording, newContent: NewContent): JsonObject {
  const inFile = (content: Content, mayCompress = true): { file: string } =>
    addContent(newContent, content, mayCompress);
  const store = (content: Content, longest: number): unknown => {
    if (!fitsInline(content, longest)) return inFile(content);
    return content.size > 0 ? content.tail.toString().split('\n') : undefined;
  };
  const { args, cwd, env, program, inputHash } = recording.identity;
  const input = recording.input && store(recording.input, LONGEST_INLINE.output);
  const isPacked = needsPack(recording.files);
  const answer = answerFields(recording, {
    output: (_name, content) => store(content, LONGEST_INLINE.output),
    file: (content) => (isPacked ? content : store(content, LONGEST_INLINE.file)),
    timeline: (steps) =>
      steps.length > LONGEST_INLINE.timeline ? inFile(contentOf(Buffer.from(JSON.stringify(steps))), false) : steps,
  });
  const pack = isPacked ? toPack(answer.files as { content?: Content }[], inFile) : undefined;
  if (pack) answer.files = { ...inFile(contentOf(pack.bytes)), changes: recording.files.length, large: pack.large };
  const descriptors = Object.entries(answer.descriptors ?? {}).map(([name, content]) => [name, content ?? []]);
  const call = {
    ...{ command, args, cwd, env, program, input, input_hash: isObject(input) ? inputHash : undefined },
    ...answer,
    descriptors: answer.descriptors && Object.fromEntries(descriptors),
  };
  // Without the keys that are undefined, as it will be read.
  const json = JSON.parse(JSON.stringify(call));
  if (pack) newPacks.set(json.files, pack.bytes);
  return json;
}

function fitsInline({ size, tail }: Content, longest: number): boolean {
  return size <= longest && isText(tail);
}

/** For a long list, and for small files that would otherwise be a content file each. */
function needsPack(files: readonly RecordedFile[]): boolean {
  const isLoose = (file: RecordedFile): boolean =>
    file.type === 'file' && file.content.size <= MOST_PACKED.file && !fitsInline(file.content, LONGEST_INLINE.file);
  return files.length > LONGEST_INLINE.changes || files.filter(isLoose).length > 1;
}

/** The index also lists the `large` files that a pack names, so that a sweep need not open it. */
function toPack(
  changes: { content?: Content }[],
  inFile: (content: Content) => { file: string },
): { bytes: Buffer; large: object[] | undefined } {
  const large = new Map<string, object>();
  let room = MOST_PACKED.together;
  const lines = changes.map(({ content, ...change }): object => {
    if (!content) return change;
    if (content.size > Math.min(room, MOST_PACKED.file)) {
      const reference = inFile(content);
      large.set(reference.file, reference);
      return { ...change, content: reference };
    }
    room -= content.size;
    return isText(content.tail)
      ? { ...change, text: content.tail.toString() }
      : { ...change, base64: content.tail.toString('base64') };
  });
  const bytes = Buffer.from(lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
  return { bytes, large: large.size > 0 ? [...large.values()] : undefined };
}

/** Its start speaks for the rest, unless it is too large to be stored as it is. */
function isWorthCompressing(content: Content): boolean {
  if (content.size <= LARGEST_UNCOMPRESSED || content.size > MAX_INFLATED_BYTES) return false;
  const start = bodyOf(content).read(0, CHUNK_BYTES);
  return content.size > LARGEST_HOSTED_FILE || compressBlock(start).length < 0.9 * start.length;
}

/** Whether the fresh call differs only by jitter, so that the stored one can stay and no file changes. */
export function isSameCall(
  index: SuiteIndex,
  part: SuitePart,
  stored: SuiteCall,
  fresh: JsonObject,
  newContent: NewContent,
  ignoresPauses: boolean,
): boolean {
  // The rest is left to isSameAnswer, but a list of files that has become a pack is stored anew.
  const exact = CALL_FIELDS.filter((name) => !['timeline', 'recorded_at', 'clock', 'files'].includes(name));
  const settled = (call: JsonObject): string =>
    JSON.stringify([isObject(call.files), ...exact.map((name) => call[name])]);
  if (settled(stored.raw) !== settled(fresh)) return false;
  const { answer, identity } = parseCall(new Fields(fresh, index.file, ''));
  // A changed index of git may still count as the same, and is not on disk yet to be compared.
  const unsaved = answer.files.flatMap((file): [string, Buffer][] => {
    const name = file.type === 'file' && /(?:^|\/)index$/.test(file.path) ? (file.content ?? '') : '';
    const content = newContent.get(name);
    return content && content.size <= LARGEST_GIT_INDEX ? [[name, bodyOf(content).read(0, content.size)]] : [];
  });
  const today = { ...answer, inline: new Map([...(answer.inline ?? []), ...unsaved]) };
  const isSameFile = (left: Body, right: Body): boolean => sameBytes(left, right) || isSameGitIndex(left, right);
  return isSameAnswer(index.view(part, []), stored.answer, today, {
    hasInput: identity.inputHash !== undefined,
    ignoresPauses,
    isSameFile,
  });
}

export function contentNamedIn(pieceOfIndex: unknown): Set<string> {
  return stringsUnder(pieceOfIndex, 'file');
}
