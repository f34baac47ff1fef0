import { showCommand } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { Secrets } from '../../base/model/secrets.js';

export const ANSWER_IN_CODE = 'answer it with .on(args, answer), or set the option onMiss';
export const MOCK_ADVICE =
  'If the test still mocks child_process, as with vi.mock or jest.mock, remove that: it hides the calls.';
const CODE_ANSWERS_SHOWN = 10;

export interface MissExplanation {
  /** Lines that say what was looked at, and what came nearest. */
  findings: string[];
  /** An option that would have made the call fit. */
  hint?: string | undefined;
  /** What to do next. */
  advice: string;
}

/** For a message, with the secrets taken out of its arguments. */
export function showCall(command: string, call: Invocation, secrets: Secrets): string {
  return showCommand([...(command ? [command] : []), ...call.args.map((argument) => secrets.hide(argument, call))]);
}

/** `codeAnswers` has a line for each. `command` is empty where only the arguments are known. */
export function missError(
  command: string,
  call: Invocation,
  { findings, hint, advice }: MissExplanation,
  codeAnswers: readonly string[],
  secrets: Secrets,
): Error {
  const lines = [
    `no answer for: ${showCall(command, call, secrets)}`,
    ...findings,
    ...(codeAnswers.length > 0 ? ['  answers in code:'] : []),
    ...codeAnswers.slice(0, CODE_ANSWERS_SHOWN).map((answer) => `    ${answer}`),
    ...(hint ? [`  ${hint}`] : []),
    `  To fix: ${advice}.`,
  ];
  return secrets.hideIn(failure('MISS', lines.join('\n')), call);
}
