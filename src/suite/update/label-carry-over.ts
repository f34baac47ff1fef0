import { variable } from '../../base/model/invocation.js';
import { MEBIBYTE } from '../../base/model/limits.js';
import { tolerate } from '../../base/platform/files.js';
import type { Captured } from '../../record/recording/capture.js';
import { contentOf, hashOf } from '../../record/write/content.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import { argsOf, keyOf } from '../../replay/directory/entry.js';
import type { Index } from '../../replay/directory/open-index.js';
import { isBinary, toText } from '../../replay/values/bytes-as-text.js';
import { isNumbered, nameOf } from '../../replay/values/label.js';
import { isLearnedKind } from '../../replay/values/learned-kinds.js';
import { contextOf } from '../../replay/values/substitutions.js';
import { parseTemplate, token } from '../../replay/values/template.js';
import { type Bindings, NO_BINDINGS, unify } from '../../replay/values/unify.js';
import type { Values } from '../../replay/values/values.js';
import type { Fingerprint, Fingerprints } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { bindingsFor, CallPairing, inOrderOf } from '../pairing/call-pairing.js';
import type { RecordedCalls } from '../pairing/recorded-calls.js';
import type { KnownWrites } from '../project/known-writes.js';
import type { CarriedLabels } from '../strict/checks-recorder.js';
import { isPattern } from '../strict/file-patterns.js';
import { InputCheck } from '../strict/input-check.js';
import type { ObservedCall, ObservedCalls } from '../strict/observed-calls.js';
import { distanceBetween } from './varying-values.js';

export interface CarriedCall extends CarriedLabels {
  /** Call before its input and output are put into stored form. */
  prepare(): void;
  /** Puts the old templates in place of today's texts. */
  revise(recording: Captured): Captured;
}

/** Carries what `update` has learned over into a new recording, wherever the old templates fit today's calls. */
export class LabelCarryOver {
  readonly #pairing: CallPairing<ObservedCall>;
  readonly #inputs: InputCheck;
  readonly #index: Index;

  static isOfUse({ calls, isComplete }: RecordedCalls): boolean {
    const isLearned = (text: string): boolean =>
      /\b(?:varies|optional)\b/.test(text) || (text.match(/\$[A-Z\d]+(?=[.#])/g) ?? []).some(isLearnedKind);
    return isComplete && calls.some(({ raw }) => isLearned(JSON.stringify(raw)));
  }

  constructor(recorded: RecordedCalls, observed: ObservedCalls, index: Index, writes: KnownWrites) {
    // Its own, since a call that it takes for alike may yet be replayed.
    this.#pairing = new CallPairing(recorded);
    this.#inputs = new InputCheck(this.#pairing, observed, { isLeftOver: () => false, writes });
    this.#index = index;
  }

  /** Call before the tool starts. */
  follow(observedCall: ObservedCall): CarriedCall | undefined {
    const { values, reach, call, command, args: given } = observedCall;
    const { recorded, pairs } = this.#pairing;
    const likeness = {
      current: (template: string) => template,
      distance: (template: string, text: string) => distanceBetween(template, text, values),
    };
    const isRebatched = this.#pairing.inRecordedBatch(observedCall, false) !== undefined;
    const position = observedCall.stored
      ? recorded.positionOf(observedCall.stored.answer)
      : this.#pairing.closest(observedCall, likeness, this.#inputs.counter(observedCall));
    const old = position === undefined || pairs.has(position) ? undefined : recorded.at(position);
    if (!old?.checks || likeness.distance(argsOf(old.identity)[0] ?? '', given[0] ?? '') >= 1) return undefined;
    pairs.set(position as number, observedCall);
    separateTimes(old, observedCall);
    const { identity, checks } = old;
    const cwd = fitting(identity.cwd, reach.cwd, values);
    const today = inOrderOf(old, observedCall) ?? given;
    const args = argsOf(identity).map((template, at) => fitting(template, today[at], values));
    const env = Object.entries(identity.env ?? {}).map(
      ([name, template]) => [name, fitting(template, variable(call.env, name), values)] as const,
    );
    const { same, bindings, accept } = this.#inputs.compare(position as number, observedCall, NO_BINDINGS);
    accept();
    bind(bindings, [...same.files.values()].map(({ name }) => name).join(' '), values);
    const kept = (all: Fingerprints, isSame: (name: string) => boolean): Map<string, Fingerprint> =>
      new Map(
        [...all].flatMap(([name, each]) =>
          each && (isSame(name) || each.optional || isPattern(name)) ? [[name, each]] : [],
        ),
      );
    const names = new Map([...same.files].map(([path, { name }]) => [path, name]));
    const sameNames = new Set(names.values());
    let input: { text: string; reads: (string | number)[] } | undefined;
    return {
      names,
      inputs: kept(checks.inputs, (name) => sameNames.has(name)),
      variables: kept(
        checks.variables,
        (name) => same.variables.has(name) && !checks.variables.get(name)?.digest.startsWith('$'),
      ),
      varies: checks.varies
        .filter((name) => !name.startsWith('argument') || isRebatched || args.every((each) => each !== undefined))
        // Format 3 did not say among which calls, so all that have moved are one set.
        .map((name) => (name === 'order' ? 'order 0' : name)),
      prepare: () => {
        const bytes =
          observedCall.input.size <= MEBIBYTE && !command.settings.normalize ? observedCall.input.bytes() : undefined;
        const stored = bytes && this.#inputOf(old);
        input = stored && fitting(stored.text, toText(bytes), values) ? stored : undefined;
      },
      revise(recording) {
        const fresh = recording.identity;
        const merged = fresh.args.map((text, at) =>
          today === given || args.every(Boolean) ? (args[at] ?? text) : text,
        );
        const turns = recording.timeline?.filter((step) => 'read' in step).length ?? 0;
        const stdin = input?.reads.length === turns && recording.input ? input : undefined;
        const reads = [...(stdin?.reads ?? [])];
        const content = stdin ? contentOf(Buffer.from(stdin.text)) : recording.input;
        const variables = fresh.env && {
          ...fresh.env,
          ...Object.fromEntries(env.filter(([name, text]) => text && name in (fresh.env ?? {}))),
        };
        const labels = parseTemplate([...merged, ...Object.values(variables ?? {}), stdin?.text].join(' ')).flatMap(
          (part) => (typeof part === 'string' ? [] : part.label),
        );
        const added = labels.filter((label) => old.answer.placeholders?.includes(label));
        return {
          ...recording,
          identity: {
            ...fresh,
            args: merged,
            key: keyOf(merged),
            cwd: cwd ?? fresh.cwd,
            env: variables as typeof fresh.env,
            inputHash: content && hashOf(content, 'md5'),
          },
          input: content,
          timeline: recording.timeline?.map((step) =>
            stdin && 'read' in step ? { read: reads.shift() as string | number } : step,
          ),
          placeholders:
            added.length > 0
              ? [...new Set([...(recording.placeholders ?? []), ...added])].sort()
              : recording.placeholders,
        };
      },
    };
  }

  /** Undefined also if its file is damaged, which recording again is the cure for. */
  #inputOf({ identity: { inputHash }, answer }: SuiteCall): { text: string; reads: (string | number)[] } | undefined {
    return tolerate('ERR_CLI_REPLAY_', () =>
      withAnswerFiles(this.#index, answer, (files) => {
        const bytes = inputHash ? files.input(inputHash) : undefined;
        const reads = files.timeline().flatMap((step) => ('read' in step ? step.read : []));
        return bytes && !isBinary(bytes, true) ? { text: bytes.toString(), reads } : undefined;
      }),
    );
  }
}

/** Times that were equal may differ today. Recording then puts a label for each into the answer, so the call needs it too. */
function separateTimes(old: SuiteCall, observedCall: ObservedCall): void {
  const { identity, checks } = old;
  const { ledger } = observedCall.values;
  for (const [label, time] of bindingsFor(old, observedCall)?.values ?? []) {
    if (nameOf(label) !== '$TIME' || (ledger.valueFor(label) ?? time) === time || !checks) continue;
    const own = token(ledger.learn('$TIME', time).label);
    const renamed = (text: string): string => text.replaceAll(token(label), () => own);
    Object.assign(identity, { args: argsOf(identity).map(renamed), cwd: identity.cwd && renamed(identity.cwd) });
    checks.inputs = new Map([...checks.inputs].map(([name, fingerprint]) => [renamed(name), fingerprint]));
  }
}

/** The template, if it fits. Its labels then have today's values, so that they go into the output too. */
function fitting(template: string | null | undefined, text: string | undefined, values: Values): string | undefined {
  if (typeof template !== 'string' || text === undefined) return undefined;

  const bindings = unify(parseTemplate(template), text, values, NO_BINDINGS);
  // A value that the template spells out may have become a secret since.
  if (!bindings || values.placeholders.hide(template, values.ledger) !== template) return undefined;
  bind(bindings, template, values);
  return template;
}

/** A learned value goes with the text before it, by which a short one is found again in the output. */
function bind({ values: bound }: Bindings, template: string, { ledger }: Values): void {
  for (const [label, value] of bound) {
    const at = isLearnedKind(nameOf(label)) ? template.indexOf(token(label)) : 0;
    if (isNumbered(label)) ledger.bind(label, value, contextOf(template.slice(0, Math.max(0, at))));
  }
}
