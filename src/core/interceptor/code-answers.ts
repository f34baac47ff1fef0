import {
  covers,
  type MatchedCall,
  matchesCall,
  type Pattern,
  readPattern,
  repeatsCommand,
  showPattern,
} from '../../base/model/args-pattern.js';
import { showArgument } from '../../base/model/display.js';
import type { Answer, ArgsPattern } from '../../base/model/public-types.js';
import { checkAnswer } from '../playback/check-answer.js';
import { Hold } from '../playback/hold.js';

export interface CodeAnswer {
  method: 'on' | 'override' | 'otherwise' | 'hold';
  pattern: Pattern;
  answer: Answer | Hold;
  played: number;
  times: number | undefined;
}

/** The answers that a test gave in code. */
export class CodeAnswers {
  /** In the order that they are asked: holds, overrides from the newest, and then those of `on`. */
  readonly #first: CodeAnswer[] = [];
  /** Those of `otherwise`, from the newest. */
  readonly #last: CodeAnswer[] = [];
  readonly #command: string;
  readonly #notice: (message: string) => void;
  /** Answers that an earlier function hides, unless that turns out to return `times`. */
  readonly #behindFunctions: [hidden: CodeAnswer, earlier: CodeAnswer][] = [];

  constructor(command: string, notice: (message: string) => void) {
    this.#command = command;
    this.#notice = notice;
  }

  get all(): CodeAnswer[] {
    return [...this.#first, ...this.#last];
  }

  add(method: CodeAnswer['method'], args: ArgsPattern, answer: Answer | Hold): void {
    const pattern = readPattern(args, `the first argument of ${method}()`, this.#command);
    if (!(answer instanceof Hold)) checkAnswer(answer);
    const times = answer instanceof Hold ? 1 : typeof answer === 'function' ? undefined : answer.times;
    const added: CodeAnswer = { method, pattern, answer, played: 0, times };
    const first = this.#first;
    if (repeatsCommand(pattern, this.#command))
      this.#notice(
        `the pattern of ${method}() has only the arguments, so this one is for \`${showCodeAnswer(this.#command, added)}\`.`,
      );
    if (method === 'otherwise') return void this.#last.unshift(added);
    if (method !== 'on') return void first.splice(first.findLastIndex((each) => each.method === 'hold') + 1, 0, added);
    const earlier = first.find((each) => isEndless(each) && covers(each.pattern, pattern));
    if (typeof earlier?.answer === 'function') this.#behindFunctions.push([added, earlier]);
    else if (earlier) this.#noticeHidden(added, earlier);
    first.push(added);
  }

  has(call: MatchedCall): boolean {
    return findIn(this.all, () => call) !== undefined;
  }

  take(call: () => MatchedCall): CodeAnswer | undefined {
    return takeFrom(this.#first, call);
  }

  /** For a call that neither `take` nor the recordings answer. */
  takeOtherwise(call: () => MatchedCall): CodeAnswer | undefined {
    return takeFrom(this.#last, call);
  }

  unused(): CodeAnswer[] {
    return this.#first.filter(({ played, times }) => played < (Number.isFinite(times) ? (times as number) : 1));
  }

  /** Ends the holds, and returns an error for each that the test has left unfinished. */
  close(): Error[] {
    for (const [hidden, earlier] of this.#behindFunctions.splice(0))
      if (earlier.played > 0 && isEndless(earlier)) this.#noticeHidden(hidden, earlier);
    return this.#first.flatMap(
      (each) => (each.answer instanceof Hold && each.answer.close(showCodeAnswer(this.#command, each))) || [],
    );
  }

  #noticeHidden(hidden: CodeAnswer, earlier: CodeAnswer): void {
    this.#notice(
      `the answer for \`${showCodeAnswer(this.#command, hidden)}\` never plays, since the earlier one for ` +
        `\`${showCodeAnswer(this.#command, earlier)}\` takes all of its calls. ` +
        'Add it with override() to put it first, or give the earlier answer `times`.',
    );
  }
}

function findIn(answers: CodeAnswer[], call: () => MatchedCall): CodeAnswer | undefined {
  return answers.find((candidate) => !isSpent(candidate) && matchesCall(candidate.pattern, call()));
}

function takeFrom(answers: CodeAnswer[], call: () => MatchedCall): CodeAnswer | undefined {
  const found = findIn(answers, call);
  if (found) found.played++;
  return found;
}

function isEndless({ times }: CodeAnswer): boolean {
  return !Number.isFinite(times);
}

export function isSpent({ played, times }: CodeAnswer): boolean {
  return times !== undefined && played >= times;
}

export function showCodeAnswer(command: string, { pattern }: CodeAnswer): string {
  return pattern.startsWithCommand ? showPattern(pattern) : `${showArgument(command)} ${showPattern(pattern)}`;
}
