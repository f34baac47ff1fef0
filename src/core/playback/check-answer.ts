import { failure } from '../../base/model/errors.js';
import type { Answer, FixedAnswer } from '../../base/model/public-types.js';
import { isFatal, signalNumber } from '../../base/model/signals.js';
import { checkKeys, expected, isContent, isStringList } from '../../base/model/usage.js';
import { errorNumber } from '../../base/platform/system-error.js';

const FIELDS = ['stdout', 'stderr', 'exitCode', 'signal', 'spawnError', 'delay', 'ignoreSignals', 'times'];

export function checkAnswer(answer: Answer): void {
  if (typeof answer === 'function') return;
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
}
