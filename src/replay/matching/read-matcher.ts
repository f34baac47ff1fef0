import { fromText, toText } from '../values/bytes-as-text.js';
import { parseTemplate } from '../values/template.js';
import { type Bindings, Unifier } from '../values/unify.js';
import type { Values } from '../values/values.js';
import type { ReadMatcher } from './session-turns.js';

/** How far before a read a pattern may look. */
const CONTEXT_BYTES = 256;
const NEWLINE = 0x0a;

/** Matches a session's reads as templates, and notes in `candidate` what their labels stand for. */
export function readMatcher(
  candidate: { bindings: Bindings },
  labels: readonly string[],
  values: Values,
  normalize: ((input: Buffer) => Buffer | undefined) | undefined,
): ReadMatcher {
  const unifier = new Unifier(values, candidate.bindings);
  candidate.bindings = unifier;

  const exactly: ReadMatcher = (expected, input, start) => {
    const before = toText(input.subarray(Math.max(0, start - CONTEXT_BYTES), start));
    const rest = toText(input.subarray(start));
    // The last character may be only half there, and would then look like stray bytes.
    const whole = rest.replace(/[\udcc2-\udcf4][\udc80-\udcbf]{0,2}$/u, '');
    const template = parseTemplate(toText(expected), labels);
    let end = unifier.match(template, before + rest, before.length);
    if (end === 'no' && whole !== rest) end = unifier.match(template, before + whole, before.length);
    return typeof end === 'string' ? end : start + fromText(rest.slice(0, end - before.length)).length;
  };

  // A turn is normalized whole, so we try each place where it may end: the end of a line, or of what has come.
  const normalizing: ReadMatcher = (expected, input, start) => {
    const template = parseTemplate(toText(expected), labels);
    for (let end = start; end < input.length; ) {
      end = input.indexOf(NEWLINE, end) + 1 || input.length;
      try {
        const turn = normalize?.(input.subarray(start, end));
        if (turn && unifier.match(template, toText(turn)) !== 'no') return end;
      } catch {
        // The user's function may throw anything at half a turn, such as JSON that is cut off.
      }
    }
    const lines = (bytes: Buffer): number => bytes.reduce((count, byte) => count + Number(byte === NEWLINE), 0);
    return input.at(-1) === NEWLINE && lines(input.subarray(start)) >= lines(expected) ? 'no' : 'more';
  };
  return normalize ? normalizing : exactly;
}
