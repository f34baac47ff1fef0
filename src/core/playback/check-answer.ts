import { showValue } from '../../base/model/display.js';
import { failure, warn } from '../../base/model/errors.js';
import type { Answer, FixedAnswer } from '../../base/model/public-types.js';
import { isFatal, signalNumber } from '../../base/model/signals.js';
import { checkKeys, expected, isContent, isObject, isStringList, isThenable, typeTag } from '../../base/model/usage.js';
import { errorNumber } from '../../base/platform/system-error.js';

const FIELDS = [
  'stdout',
  'stderr',
  'exitCode',
  'signal',
  'spawnError',
  'delay',
  'ignoreSignals',
  'times',
  'readsStdin',
  'messages',
];
const NEEDS_A_PROCESS = ['stdout', 'stderr', 'messages'] as const;
const RIGHT_FORMS: Record<string, string> = {
  Error:
    "Write { exitCode: 1, stderr: '…' } for a command that fails, { spawnError: 'ENOENT' } for one that cannot start, " +
    'or () => { throw error; } to fail the call with this very error.',
  Promise: 'Write () => promise to answer with its result.',
  String: 'Write { stdout: text } to print it.',
  Uint8Array: 'Write { stdout: bytes } to print them.',
  Number: 'Write { exitCode: number } to exit with it.',
};

export function checkAnswer(answer: Answer): void {
  if (typeof answer === 'function') return;
  refuseNonAnswer(answer);
  checkKeys(answer, FIELDS, 'answer field');
  const check = (name: keyof FixedAnswer, wanted: string, isValid: (value: unknown) => boolean): void => {
    if (answer[name] !== undefined && !isValid(answer[name]))
      throw expected(`"${name}" in an answer`, wanted, answer[name]);
  };
  const isSignal = (value: unknown): boolean => typeof value === 'string' && signalNumber(value) !== undefined;
  const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 0;
  check('stdout', 'a string or a Buffer', isContent);
  check('stderr', 'a string or a Buffer', isContent);
  check('exitCode', 'a whole number, 0 or more', isCount);
  check('signal', 'a fatal signal, such as "SIGKILL"', (value) => isSignal(value) && isFatal(value as string));
  check('spawnError', 'a system error code, such as "ENOENT"', (value) => errorNumber(value as string) !== 0);
  check('readsStdin', 'true or false', (value) => typeof value === 'boolean');
  check('messages', 'a list of messages', (value) => Array.isArray(value) && !value.includes(undefined));
  check('delay', 'milliseconds, or Infinity', (value) => typeof value === 'number' && value >= 0);
  check(
    'times',
    'a whole number, 1 or more',
    (value) => value === Number.POSITIVE_INFINITY || (isCount(value) && value !== 0),
  );
  check(
    'ignoreSignals',
    'a list of signal names, or true',
    (value) => typeof value === 'boolean' || (isStringList(value) && value.every(isSignal)),
  );
  if ([answer.exitCode, answer.signal, answer.spawnError].filter((ending) => ending !== undefined).length > 1) {
    throw failure('USAGE', 'an answer can have only one of "exitCode", "signal" and "spawnError".');
  }
  const dropped = NEEDS_A_PROCESS.filter((name) => answer.spawnError && answer[name]?.length);
  if (dropped.length > 0)
    warn(
      `an answer with "spawnError" never starts, so its "${dropped.join('" and "')}" is dropped. ` +
        "For a command that prints and then times out, give { stdout, delay: Infinity }, and let the caller's timeout end it.",
    );
}

/** Many of these have no fields of their own, and would pass for `{}`, which succeeds. */
function refuseNonAnswer(answer: unknown): void {
  const kind = answer instanceof Error ? 'Error' : isThenable(answer) ? 'Promise' : typeTag(answer);
  if (kind === 'Object' || kind === 'Module') return;
  const got = isObject(answer) ? `an object of the type ${kind}` : showValue(answer);
  const form = RIGHT_FORMS[kind] ?? "Write { stdout: '…', exitCode: 0 }, or {} for a command that only succeeds.";
  throw failure('USAGE', `an answer must be a plain object or a function, got ${got}. ${form}`);
}
