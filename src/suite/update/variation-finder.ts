import { showCommand } from '../../base/model/display.js';
import { variable } from '../../base/model/invocation.js';
import { LONGEST_VALUE, MEBIBYTE } from '../../base/model/limits.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import { argsOf, keyOf } from '../../replay/directory/entry.js';
import type { Index } from '../../replay/directory/open-index.js';
import { InputHasher } from '../../replay/matching/input-hasher.js';
import { normalized } from '../../replay/matching/normalize.js';
import { StateTracker } from '../../replay/matching/state-tracker.js';
import { isBinary, toText } from '../../replay/values/bytes-as-text.js';
import { looksLikeTime } from '../../replay/values/dates.js';
import { isNumbered, parseLabel } from '../../replay/values/label.js';
import { Replacer } from '../../replay/values/replacer.js';
import { findSubstitutions, type Substitution } from '../../replay/values/substitutions.js';
import { numberedLabelsIn, TOKEN, token } from '../../replay/values/template.js';
import type { Bindings } from '../../replay/values/unify.js';
import { NO_BINDINGS } from '../../replay/values/unify.js';
import type { Values } from '../../replay/values/values.js';
import type { CallChecks } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { addMovableRange, movableRanges } from '../pairing/argument-order.js';
import { operandsOf } from '../pairing/batches.js';
import type { Likeness } from '../pairing/call-pairing.js';
import type { ObservedCall } from '../strict/observed-calls.js';
import type { ReplayCheck } from '../strict/replay-check.js';
import { InputRelaxer } from './input-relaxer.js';
import type { PairedCall } from './lenient-replay.js';
import { freeMovedArguments, freeMovedCalls, listingOf } from './moved-order.js';
import type { Revision } from './revise-call.js';
import type { Notes } from './update-step.js';
import { VaryingValues } from './varying-values.js';

const SHOWN_ARGUMENTS = 5;
const GIVEN_UP = { count: 'how often it is made', input: 'all of stdin', folder: 'its folder' };
const ORDER_OF_ARGUMENTS = 'the order of some of its arguments';

/**
 * The second step of `update`, for one attempt. The same code runs again, so each call is paired with its recorded one,
 * and whatever differs is noise. The recording in memory is changed to allow for it, and today's values are played.
 */
export class VariationFinder {
  /** For the report: what varies, in words. */
  readonly learned = new Set<string>();
  /** And what had to be given up whole. */
  readonly unchecked = new Set<string>();
  /** Whether calls or arguments have moved in a new way, so that another run may show more. */
  hasFreedOrder = false;
  /** The kinds of listing that its calls pass, by whether their order varies. */
  readonly lists: { inAnyOrder: string[]; inOrder: string[] } = { inAnyOrder: [], inOrder: [] };
  readonly notes: Notes;
  readonly #check: ReplayCheck;
  readonly #view: (calls: SuiteCall[]) => Index;
  readonly #varying: VaryingValues;
  readonly #outer: VariationFinder | undefined;
  readonly #revisions = new Map<SuiteCall, Revision>();
  #values: Values | undefined;

  constructor(
    check: ReplayCheck,
    view: (calls: SuiteCall[]) => Index,
    notes: Notes,
    outer: VariationFinder | undefined,
  ) {
    this.#check = check;
    this.#view = view;
    this.notes = notes;
    this.#outer = outer;
    this.#varying = new VaryingValues(
      notes,
      JSON.stringify(check.recordedCalls.calls.map(({ raw }) => raw)).match(/\$[\w.-]+#\d+/g) ?? [],
    );
  }

  /** Undefined for a call that has no recorded one, which is then answered as in any replay. */
  watch(observed: ObservedCall, run: VirtualProcess): PairedCall | undefined {
    const { values, command, args } = observed;
    const { pairing, inputs } = this.#check;
    this.#values = values;
    const likeness: Likeness = {
      current: (template) => this.#varying.renew(template),
      distance: (template, text) => this.#varying.distance(template, text, values),
    };
    const position = pairing.closest(observed, likeness, inputs.counter(observed));
    const due = position === undefined ? undefined : pairing.recorded.at(position);
    if (due?.checks?.format !== 4) return undefined;
    if (!this.#isFree(due)) this.#giveUp(due, 'count');
    // Calls that differ only in their input are told apart once it has come.
    const isTwin = (call: SuiteCall): boolean =>
      call !== due &&
      this.#isFree(call) &&
      this.#readsWhole(call) &&
      this.#readsWhole(due) &&
      call.command === due.command &&
      call.identity.key === due.identity.key &&
      call.identity.cwd === due.identity.cwd;
    const candidates = [due, ...this.#check.recordedCalls.calls.filter(isTwin)];
    // Already now, since its input may be long in coming.
    if (candidates.length === 1 && this.#isFree(due)) pairing.pairs.set(position as number, observed);
    const bindings = this.#alignCall(candidates, observed);
    run.defer(() => observed.stored && this.#revisionOf(observed.stored, true));
    const asToday = candidates.map((call) => ({
      ...call,
      identity: { key: keyOf(args), args, inputHash: call.identity.inputHash },
    }));
    const states = new StateTracker(this.#view(asToday), command.settings);
    return {
      states,
      bindings,
      ...this.#lenience(candidates, observed),
      relax: (decision) => {
        const stored = candidates.find(({ answer }) => answer === decision.answer) as SuiteCall;
        const relaxer = new InputRelaxer(this.#varying, values, this.notes.texts, {
          varies: (what, labels) => this.#note(stored, what, labels),
          unchecked: (what) => this.unchecked.add(about(stored, what)),
        });
        this.#check.decided(observed, decision, relaxer);
      },
    };
  }

  /** For the batches of a listing, among which a file has moved. */
  freeBatches(calls: readonly SuiteCall[]): void {
    for (const call of calls)
      if (addMovableRange(call, operandsOf(argsOf(call.identity)).range))
        this.learned.add(about(call, 'the order of all the files after --'));
  }

  /** `kinds` are those of the listings whose order has varied in any test. */
  allowAnyOrder(kinds: readonly string[]): this {
    this.lists.inAnyOrder.push(...kinds);
    return this;
  }

  /** Call when the attempt has ended. Returns each call of the recording, with what is to change in it. */
  conclude(wentWell: boolean): [SuiteCall, Revision][] {
    const { recordedCalls, pairing } = this.#check;
    for (const call of recordedCalls.calls.every(({ checks }) => checks?.format === 4) ? freeMovedCalls(pairing) : []) {
      this.learned.add(about(call, 'its place among the other calls that moved'));
      this.hasFreedOrder = true;
    }
    for (const call of wentWell ? this.#check.neverMade() : []) this.#giveUp(call, 'count');
    const renew = (text: string): string => this.#varying.renew(text);
    return recordedCalls.calls.map((call) => {
      const { identity, checks } = call;
      const args = argsOf(identity).map(renew);
      Object.assign(identity, { args, key: keyOf(args), cwd: identity.cwd && renew(identity.cwd) });
      if (checks) checks.inputs = new Map([...checks.inputs].map(([name, fingerprint]) => [renew(name), fingerprint]));
      const revision = this.#revisionOf(call, true);
      const later = this.#varying.substitutions.filter(
        (each) => each.retires && !revision.substitutions.includes(each),
      );
      return [call, { reads: revision.reads.map(renew), substitutions: [...revision.substitutions, ...later] }];
    });
  }

  #isFree(call: SuiteCall): boolean {
    const { pairs, recorded } = this.#check.pairing;
    return !pairs.has(recorded.positionOf(call.answer) as number);
  }

  /** Makes the folder, arguments and named variables of these calls fit today's. They have the same ones. */
  #alignCall(calls: SuiteCall[], observed: ObservedCall): Bindings {
    const { values, reach, call } = observed;
    const [due] = calls as [SuiteCall];
    const { identity } = due;
    // The ledger has one value for each label, but a folder's spelling and a time may differ from call to call.
    const ownValues = new Map<string, string>();
    const align = (stored: string, today: string): string | undefined => {
      const { template, bindings } = this.#varying.align(stored, today, values) ?? {};
      for (const [label, value] of bindings?.values ?? [])
        if (!isNumbered(label) || looksLikeTime(value)) ownValues.set(label, value);
      return template;
    };
    const cwd = identity.cwd && align(identity.cwd, reach.cwd);
    if (identity.cwd && !cwd) this.#giveUp(due, 'folder');
    const stored = argsOf(identity).map((text) => this.#varying.renew(text));
    const { ordered, isNew: hasMoved } = freeMovedArguments(calls, stored, observed);
    if (!this.#freeListing(calls, observed)) this.hasFreedOrder ||= hasMoved;
    const args = stored.map((text, at) => align(text, ordered[at] as string) ?? text);
    const env = Object.entries(identity.env ?? {}).map(([name, text]) => [
      name,
      (text && align(text, variable(call.env, name) ?? '')) ?? text,
    ]);
    const news = [
      hasMoved && ORDER_OF_ARGUMENTS,
      hasNewLabel(stored, args) && 'an argument',
      hasNewLabel(identity.cwd, cwd) && 'the folder',
      hasNewLabel(Object.values(identity.env ?? {}), env) && 'a variable',
    ];
    for (const each of calls) {
      Object.assign(each.identity, {
        args,
        key: keyOf(args),
        cwd: cwd ?? identity.cwd,
        env: identity.env && Object.fromEntries(env),
      });
    }
    for (const what of news)
      if (what) this.#note(due, what, what === 'an argument' ? numberedLabelsIn(args.join(' ')) : []);
    return { ...NO_BINDINGS, values: ownValues };
  }

  /** Returns whether the call passes a listing that may come in any order. */
  #freeListing(calls: readonly SuiteCall[], observed: ObservedCall): boolean {
    const { kind, range } = listingOf(observed) ?? {};
    if (!kind || !range) return false;
    const hasMoved = calls.flatMap(movableRanges).some(([first, last]) => first >= range[0] && last <= range[1]);
    const isFree = hasMoved || this.lists.inAnyOrder.includes(kind);
    this.lists[isFree ? 'inAnyOrder' : 'inOrder'].push(kind);
    for (const call of isFree ? calls : [])
      if (addMovableRange(call, range)) this.learned.add(about(call, 'the order of all the files after --'));
    return isFree;
  }

  #lenience(
    candidates: SuiteCall[],
    { values, call, command }: ObservedCall,
  ): Pick<PairedCall, 'newFilter' | 'answerForInput' | 'alignTurn'> {
    const [due] = candidates as [SuiteCall];
    const asStored = (bytes: Buffer): string =>
      toText(normalized(command.settings.normalize, call.args, bytes).input ?? Buffer.alloc(0));
    const alignRead = (stored: SuiteCall, old: string, now: string): boolean => {
      const { template } = this.#varying.align(old, now, values) ?? {};
      if (template === undefined) return false;
      if (hasNewLabel(old, template)) this.#note(stored, 'part of stdin', numberedLabelsIn(template));
      this.#revisionOf(stored).reads.push(template);
      return true;
    };
    const today = (to: string): string =>
      to.replace(TOKEN, (whole, label: string) => {
        const { own, owner } = parseLabel(label);
        return (owner ? values.neighbours().get(owner) : values.ledger)?.valueFor(own) ?? whole;
      });
    return {
      newFilter: () =>
        new Replacer({ longest: LONGEST_VALUE, find: (text) => findSubstitutions(text, this.#substitutions(), today) }),
      answerForInput: (bytes): StoredAnswer | undefined => {
        const now = bytes && bytes.length <= MEBIBYTE && !isBinary(bytes, true) ? toText(bytes) : undefined;
        const open = candidates.filter((each) => this.#readsWhole(each) && (each === due || this.#isFree(each)));
        // Binary or large input cannot be aligned, but it may well be the same.
        const hashes = bytes && now === undefined && new InputHasher(values.placeholders).add(bytes).finish();
        const same = hashes && open.find(({ identity }) => identity.inputHash === hashes.masked);
        if (same) return same.answer;
        const [best] = open
          .map((each) => ({ each, old: this.#inputOf(each) }))
          .map(({ each, old }) => ({
            each,
            old,
            cost:
              old === undefined || now === undefined || open.length === 1
                ? 0
                : this.#varying.distance(old, now, values),
          }))
          .sort((left, right) => left.cost - right.cost);
        if (best && (best.old === undefined || now === undefined || !alignRead(best.each, best.old, now)))
          this.#giveUp(best.each, 'input');
        return best?.each.answer;
      },
      alignTurn: (stored, now) => alignRead(due, toText(stored), asStored(now)),
    };
  }

  /** Its own, after those of the set-up around it, whose labels it knows under that set-up's name. */
  #substitutions(): Substitution[] {
    const owners = [...(this.#values?.neighbours() ?? [])];
    const all = [...this.#varying.substitutions];
    for (let outer = this.#outer; outer; outer = outer.#outer) {
      const { ledger } = outer.#values ?? {};
      const owner = owners.find(([, its]) => its === ledger)?.[0];
      const seen = (text: string): string => text.replace(/(#\d+)\}\}/g, `$1@${owner}}}`);
      all.unshift(
        ...outer.#varying.substitutions.map((each) => ({ ...each, from: seen(each.from), to: seen(each.to) })),
      );
    }
    return all;
  }

  /** An answer can hold only the values that were known by its end, which `hasEnded` notes. */
  #revisionOf(call: SuiteCall, hasEnded = false): Revision {
    const revision = this.#revisions.get(call) ?? { reads: [], substitutions: [] };
    this.#revisions.set(call, revision);
    if (hasEnded && !revision.isSettled)
      Object.assign(revision, { substitutions: this.#substitutions(), isSettled: true });
    return revision;
  }

  #readsWhole({ identity, answer, checks }: SuiteCall): boolean {
    if (!identity.inputHash || checks?.varies.includes('input')) return false;
    return withAnswerFiles(this.#view([]), answer, (files) => !files.timeline().some((step) => 'read' in step));
  }

  #inputOf({ identity, answer }: SuiteCall): string | undefined {
    return withAnswerFiles(this.#view([]), answer, (files) => {
      const body = files.inputBody(identity.inputHash as string);
      const bytes = body.size <= MEBIBYTE ? body.read(0, body.size) : undefined;
      return bytes && !isBinary(bytes, true) ? toText(bytes) : undefined;
    });
  }

  /** `labels` are those that stand for what varies there. */
  #note(call: SuiteCall, what: string, labels: readonly string[] = []): void {
    this.learned.add(about(call, what));
    for (const { kind, hint } of labels.map(parseLabel)) {
      this.hasFreedOrder ||= kind === '$SHUFFLED' && !JSON.stringify(call.raw).includes(`${kind}.${hint}`);
      if (kind === '$ROWS' || kind === '$LINES')
        this.unchecked.add(
          about(
            call,
            `in ${what}, the number of some lines, and ${hint ? 'the numbers and ids in them' : 'their text'}`,
          ),
        );
    }
  }

  #giveUp(call: SuiteCall, variation: keyof typeof GIVEN_UP): void {
    const { varies } = call.checks as CallChecks;
    if (varies.includes(variation)) return;
    varies.push(variation);
    this.unchecked.add(about(call, GIVEN_UP[variation]));
  }
}

function hasNewLabel(before: unknown, now: unknown): boolean {
  const known = new Set(numberedLabelsIn(String(before)));
  return numberedLabelsIn(String(now)).some((label) => !known.has(label));
}

/** A line of the report. */
function about({ command, identity }: SuiteCall, what: string): string {
  const args = argsOf(identity);
  const call = showCommand([command, ...args.slice(0, SHOWN_ARGUMENTS)]) + (args.length > SHOWN_ARGUMENTS ? ' …' : '');
  return `${call}: ${what}`.replace(TOKEN, (_, label: string) => token(parseLabel(label).kind));
}
