import { argsOf, type Identity, identify, identifyAnywhere } from '../../replay/directory/entry.js';
import type { Mismatch } from '../../replay/matching/decision.js';
import { replay } from '../../replay/matching/replay.js';
import type { ReplayRequest } from '../../replay/matching/request.js';
import type { StateTracker } from '../../replay/matching/state-tracker.js';
import { holdsNumberedLabel } from '../../replay/values/template.js';
import type { SuiteCall } from '../index-file/suite-call.js';

// Code often asks a tool something once and keeps the answer, so only the first test that ran has recorded it.

const ASKS_ABOUT_ITSELF = /^-{0,2}(?:v|V|version|help)$/;

export function asksAboutItself(args: readonly string[]): boolean {
  return args.length === 1 && ASKS_ABOUT_ITSELF.test(args[0] as string);
}

/** Whether the call may answer another test: it changed nothing, and holds nothing that its own test made. */
export function isLendable({
  identity,
  answer,
}: {
  identity: Identity;
  answer: { files: readonly unknown[]; placeholders: string[] | undefined };
}): boolean {
  const isGenerated = (text: string): boolean => /\$\w+#\d/.test(text);
  const isInOwnFolder = isGenerated(identity.cwd ?? '') && !asksAboutItself(argsOf(identity));
  return answer.files.length === 0 && !isInOwnFolder && !answer.placeholders?.some(isGenerated);
}

/** One of each call that may be lent, and on whose answer all the recordings agree. */
export function agreedAnswers(calls: readonly SuiteCall[]): SuiteCall[] {
  const groups = new Map<string, { first: SuiteCall; agrees: boolean }>();
  for (const call of calls) {
    const isInOwnFolder = holdsNumberedLabel(call.identity.cwd);
    const id = isInOwnFolder ? identifyAnywhere(call.identity) : identify(call.identity);
    const group = groups.get(id) ?? { first: call, agrees: true };
    group.agrees &&= isLendable(call) && answerOf(call) === answerOf(group.first);
    groups.set(id, group);
  }
  const all = [...groups.values()];
  // An entry from one folder answers in any, so one that is disputed in some folder is no answer in another.
  const disputed = new Set(all.flatMap(({ first, agrees }) => (agrees ? [] : identifyAnywhere(first.identity))));
  return all.flatMap(({ first }) => (disputed.has(identifyAnywhere(first.identity)) ? [] : first));
}

function answerOf({ raw }: SuiteCall): string {
  return JSON.stringify([raw.exit_status, raw.stdout, raw.stderr, raw.descriptors, raw.spawn_error, raw.unfinished]);
}

export const LENT = "lent; a guess: the answer is another test's";

/** Asks the test's own recording, and then each lender. A miss is reported as the test's own recording saw it. */
export function replayOrBorrow(request: ReplayRequest, lenders: readonly (() => StateTracker)[]): void {
  const borrow = (position: number, own: Mismatch, last: Mismatch): void => {
    const lender = lenders[position];
    // Another answer would repeat the output that the caller already has.
    if (!lender || Object.keys(last.written ?? {}).length > 0) return request.missed(own);
    request.input.rewind();
    const rules = { ...request.rules, ignoresSequence: true };
    replay({ ...request, states: lender(), rules, missed: (mismatch) => borrow(position + 1, own, mismatch) });
  };
  replay({ ...request, missed: (own) => borrow(0, own, own) });
}
