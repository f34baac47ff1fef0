import { isRegExp, matchesArgs } from '../model/args-pattern.js';
import type { Answer, ArgsPattern } from '../model/public-types.js';
import { expected } from '../model/usage.js';
import { checkAnswer } from '../playback/check-answer.js';

export interface CodeAnswer {
  pattern: ArgsPattern;
  answer: Answer;
  played: number;
  times: number | undefined;
}

/** The answers that a test gave with `on`. */
export class CodeAnswers {
  readonly all: CodeAnswer[] = [];

  add(pattern: ArgsPattern, answer: Answer): void {
    const isList = Array.isArray(pattern) && pattern.every((word) => typeof word === 'string' || isRegExp(word));
    if (!isList && typeof pattern !== 'function') {
      throw expected('the first argument of on()', 'a list of strings and RegExps, or a function', pattern);
    }
    checkAnswer(answer);
    const times = typeof answer === 'function' ? undefined : answer.times;
    this.all.push({ pattern: typeof pattern === 'function' ? pattern : [...pattern], answer, played: 0, times });
  }

  take(args: string[]): CodeAnswer | undefined {
    const found = this.all.find((candidate) => !isSpent(candidate) && matchesArgs(candidate.pattern, args));
    if (found) found.played++;
    return found;
  }

  unused(): CodeAnswer[] {
    return this.all.filter(({ played, times }) => played < (Number.isFinite(times) ? (times as number) : 1));
  }
}

export function isSpent({ played, times }: CodeAnswer): boolean {
  return times !== undefined && played >= times;
}
