import { builtin } from '../../platform/builtins.js';
import { Fields } from '../fields.js';
import { isObject, type JsonObject, stringsUnder } from '../json.js';
import { isSameAnswer } from '../same-answer.js';
import { type Content, contentName, contentOf } from '../write/content.js';
import { answerFields, type Recording } from '../write/recording.js';
import { CALL_FIELDS, parseCall, type SuiteCall } from './suite-call.js';
import type { SuiteIndex, SuitePart } from './suite-index.js';

const LONGEST_INLINE = { output: 4096, file: 256, timeline: 200 };

/** The content that calls name as `{ "file": … }`, and that may not be on disk yet. */
export type NewContent = Map<string, Content>;

export function callToJson(command: string, recording: Recording, newContent: NewContent): JsonObject {
  const store = (content: Content, longest: number): unknown => {
    const { size, tail } = content;
    if (size <= longest && builtin('buffer').isUtf8(tail) && !tail.includes(0))
      return size > 0 ? tail.toString().split('\n') : undefined;
    const file = contentName(content);
    newContent.set(file, content);
    return { file };
  };
  const { args, cwd, env, program, inputHash } = recording.identity;
  const input = recording.input && store(recording.input, LONGEST_INLINE.output);
  const answer = answerFields(recording, {
    output: (_name, content) => store(content, LONGEST_INLINE.output),
    file: (content) => store(content, LONGEST_INLINE.file),
    timeline: (steps) =>
      steps.length > LONGEST_INLINE.timeline ? store(contentOf(Buffer.from(JSON.stringify(steps))), 0) : steps,
  });
  const descriptors = Object.entries(answer.descriptors ?? {}).map(([name, content]) => [name, content ?? []]);
  const call = {
    ...{ command, args, cwd, env, program, input, input_hash: isObject(input) ? inputHash : undefined },
    ...answer,
    descriptors: answer.descriptors && Object.fromEntries(descriptors),
  };
  // Without the keys that are undefined, as it will be read.
  return JSON.parse(JSON.stringify(call));
}

/** The stored call if the fresh one differs only by jitter, so that recording the same behaviour changes no file. */
export function keepIfSame(
  index: SuiteIndex,
  part: SuitePart,
  stored: SuiteCall | undefined,
  fresh: JsonObject,
): JsonObject {
  const settled = (call: JsonObject): string =>
    JSON.stringify(CALL_FIELDS.map((name) => (name === 'timeline' || name === 'recorded_at' ? null : call[name])));
  if (!stored || settled(stored.raw) !== settled(fresh)) return fresh;
  const { answer, identity } = parseCall(new Fields(fresh, index.file, ''));
  if (isSameAnswer(index.view(part, []), stored.answer, answer, identity.inputHash !== undefined)) return stored.raw;
  return fresh;
}

export function contentNamedIn(pieceOfIndex: unknown): Set<string> {
  return stringsUnder(pieceOfIndex, 'file');
}
