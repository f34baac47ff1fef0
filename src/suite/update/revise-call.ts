import { LONGEST_VALUE } from '../../base/model/limits.js';
import { asRecorded, type Masker, maskAgain } from '../../record/recording/scrub.js';
import type { Recording } from '../../record/write/recording.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import { argsOf } from '../../replay/directory/entry.js';
import type { Index } from '../../replay/directory/open-index.js';
import { applySpans, type Span, settle } from '../../replay/values/spans.js';
import { findSubstitutions, type Substitution } from '../../replay/values/substitutions.js';
import { numberedLabelsIn, token } from '../../replay/values/template.js';
import type { SuiteCall } from '../index-file/suite-call.js';

/** What `update` has learned of one call, beside its folder and arguments. */
export interface Revision {
  /** The new form of each turn of its input, or of all of it. */
  reads: string[];
  substitutions: Substitution[];
  /** Set when the call has ended, so that no later value goes into its answer. */
  isSettled?: boolean;
}

/** The call with labels in place of the values that vary. Undefined if it has none, and stays as it is. */
export function reviseCall(
  index: Index,
  call: SuiteCall,
  { reads, substitutions }: Revision,
  newFile: () => string,
): Recording | undefined {
  const { identity, answer, raw } = call;
  const texts = [...argsOf(identity), ...Object.values(identity.env ?? {}), ...reads];
  const used = new Set(numberedLabelsIn(texts.join(' ')));
  let isChanged =
    JSON.stringify([identity.args, identity.cwd, identity.env]) !== JSON.stringify([raw.args, raw.cwd, raw.env]);
  if (!isChanged && reads.length + substitutions.length === 0) return undefined;
  const replacement = (to: string): string => {
    for (const label of numberedLabelsIn(to)) used.add(label);
    isChanged = true;
    return to;
  };
  const inAnswer = (bytes: Buffer, from: number, until: number): Span[] =>
    settle(
      findSubstitutions(bytes.toString('latin1'), substitutions, replacement).filter(({ start }) => start >= from),
      until,
    );

  return withAnswerFiles(index, answer, (files) => {
    const turns = files
      .timeline()
      .flatMap((step) =>
        'read' in step ? [typeof step.read === 'string' ? Buffer.byteLength(step.read) : step.read] : [],
      );
    const inInput = (bytes: Buffer): Span[] => {
      let end = 0;
      return reads.flatMap((text, turn) => {
        const start = end;
        end += turns[turn] ?? bytes.length;
        return bytes.toString('utf8', start, end) === text ? [] : { start, end, text: replacement(text) };
      });
    };
    const masker: Masker = {
      longestValue: LONGEST_VALUE,
      samples: {},
      labels: undefined,
      spans: ({ bytes, from, until }, role) =>
        role === 'answer' ? inAnswer(bytes, from, until) : from === 0 && until === bytes.length ? inInput(bytes) : [],
      text(text, role) {
        const bytes = Buffer.from(text);
        return role === 'call' ? text : applySpans(bytes, inAnswer(bytes, 0, bytes.length), 0, bytes.length).toString();
      },
    };
    const recording = maskAgain(asRecorded({ ...identity, answers: [answer] }, answer, files), masker, newFile);
    const givenUp = new Set(substitutions.flatMap(({ from, retires }) => (retires ? from : [])));
    const isGivenUp = (label: string): boolean => givenUp.has(token(label));
    const labels = [...new Set([...(answer.placeholders ?? []).filter((label) => !isGivenUp(label)), ...used])].sort();
    const placeholders = labels.length > 0 || answer.placeholders ? labels : undefined;
    const { cwd, program } = identity;
    return isChanged ? { ...recording, identity: { ...recording.identity, cwd, program }, placeholders } : undefined;
  });
}
