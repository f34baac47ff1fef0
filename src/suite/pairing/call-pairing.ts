import { argsOf } from '../../replay/directory/entry.js';
import type { Choice } from '../../replay/matching/decision.js';
import { compareNumbers } from '../../replay/matching/template-index.js';
import { anonymous } from '../../replay/values/digest.js';
import { holdsNumberedLabel, numberedLabelsIn, parseTemplate } from '../../replay/values/template.js';
import { type Bindings, NO_BINDINGS, Unifier } from '../../replay/values/unify.js';
import type { Values } from '../../replay/values/values.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { movableRanges, placesToday } from './argument-order.js';
import { type Batches, findBatches } from './batches.js';
import type { RecordedCalls } from './recorded-calls.js';

/** One call of today's. */
export interface CallToPair {
  readonly command: { name: string };
  /** Real. */
  readonly cwd: string;
  /** After the option `normalize`. */
  readonly args: string[];
  readonly values: Values;
  endedAt?: number;
  /** The call of its own recording that answered it, or that it is recorded in place of. */
  stored?: SuiteCall | undefined;
}

/** How many of today's input files and variables differ from those of a recorded call, and how many more may yet. */
export type CountDifferences = (position: number, bindings: Bindings) => { differences: number; undecided: number };

/** For a call that may fit no recorded one, since its values are yet to be learned. */
export interface Likeness {
  /** A stored text with the labels that have been learned since. */
  current(template: string): string;
  /** 0 for texts that fit, and 1 or more for each new difference. */
  distance(template: string, text: string): number;
}

/** Says which of a test's recorded calls each of today's is: for replay, for learning, and for recording again. */
export class CallPairing<Call extends CallToPair = CallToPair> {
  readonly recorded: RecordedCalls;
  /** By position in the recording, the call of today's that it is paired with. */
  readonly pairs = new Map<number, Call>();
  #withMovableArguments: SuiteCall[] | undefined;
  #batches: Batches[] | undefined;
  /** How many calls of each mixed series have been made. */
  readonly #madeOfSeries = new Map<SuiteCall[], number>();

  constructor(recorded: RecordedCalls) {
    this.recorded = recorded;
  }

  /** Today's arguments in the order of a recorded call that may take them in another. */
  inRecordedOrder(today: Call): string[] | undefined {
    this.#withMovableArguments ??= this.recorded.calls.filter((call) => movableRanges(call).length > 0);
    for (const call of this.#withMovableArguments) {
      const args = inOrderOf(call, today);
      if (args) return args;
    }
    return undefined;
  }

  /** Today's arguments with the files of their recorded batch, if some came in another. Only learning finds that out anew. */
  inRecordedBatch(today: Call, isLearning: boolean): { args: string[]; calls: readonly SuiteCall[] } | undefined {
    if (!today.args.includes('--')) return undefined;
    this.#batches ??= findBatches(this.recorded.calls);
    const isFree = ({ answer }: SuiteCall): boolean => !this.pairs.has(this.recorded.positionOf(answer) as number);
    for (const batches of this.#batches) {
      const { calls } = batches;
      const due = calls.find(isFree);
      const mayMove = isLearning ? due?.checks?.format === 4 : batches.mayMove;
      const args = due && mayMove && batches.restore(due, today.command.name, today.args);
      if (args) return { args, calls };
    }
    return undefined;
  }

  /** Counts the call into its series, if it is one of a series in which only the order says whether input comes. */
  placeInSeries(today: Call, all: readonly SuiteCall[][]): number | undefined {
    for (const series of all) {
      const count = this.#madeOfSeries.get(series) ?? 0;
      if (!series[count] || !bindingsFor(series[count], today)) continue;
      this.#madeOfSeries.set(series, count + 1);
      return count;
    }
    return undefined;
  }

  /**
   * `first` is what the arguments, folder and input point to. Calls that may come in another order can be alike in
   * all of those, and are then told apart by their files, their variables and the calls that they waited for.
   */
  choose(today: Call, first: Choice, count: CountDifferences): Choice {
    const { recorded } = this;
    const position = recorded.positionOf(first.answer) as number;
    const own = recorded.at(position);
    const nextOfEntry = first.entry.answers.find((answer) => !this.pairs.has(recorded.positionOf(answer) as number));
    // Labels of two kinds may fit one value, so `first` may be ahead of a call that is due and fits as well.
    const passedOver = this.#isDue(position)
      ? []
      : [...recorded.calls.keys()].filter((other) => other < position && !this.pairs.has(other) && this.#isDue(other));
    const others = [...new Set([...recorded.peersOf(position), ...passedOver])].flatMap((other): Choice | [] => {
      const call = recorded.at(other);
      if (other === position || this.pairs.has(other)) return [];
      if (first.entry.answers.includes(call.answer)) return { ...first, answer: call.answer };
      const { identity } = call;
      const hasLabels = [identity.cwd, ...argsOf(identity)].some(holdsNumberedLabel);
      const bindings =
        hasLabels && !identity.inputHash && !own.identity.inputHash && !identity.env && bindingsFor(call, today);
      return bindings ? { ...first, answer: call.answer, bindings } : [];
    });
    const choices = [...(this.pairs.has(position) ? [] : [first]), ...others];
    if (nextOfEntry && own.checks?.format === 4 && !choices.some(({ answer }) => answer === nextOfEntry))
      choices.push({ ...first, answer: nextOfEntry });
    return (
      cheapest(choices, ({ answer, bindings }) => this.#cost(recorded.positionOf(answer) as number, bindings, count)) ??
      first
    );
  }

  /** The recorded call that today's is, though its values may differ. It may be one that is paired already. */
  closest(today: Call, likeness: Likeness, count: CountDifferences): number | undefined {
    const { recorded } = this;
    const { command, cwd, args } = today;
    const isAlike = (call: SuiteCall): boolean =>
      call.command === command.name && argsOf(call.identity).length === args.length;
    const alike = [...recorded.calls.keys()].filter((position) => isAlike(recorded.at(position)));
    const free = alike.filter((position) => !this.pairs.has(position));
    const firstWord = (position: number): string => argsOf(recorded.at(position).identity)[0] ?? '';
    const bindings = (position: number): Bindings | undefined =>
      bindingsFor(recorded.at(position), today, likeness.current);
    const cost = (position: number): number[] => this.#cost(position, bindings(position) ?? NO_BINDINGS, count);
    const near = (position: number | undefined): number[] => {
      const peers = new Set(position === undefined ? [] : recorded.peersOf(position));
      return free.filter((other) => peers.has(other));
    };

    // A call that is skipped today must not take the place of the one after it.
    const next = free.find((position) => firstWord(position) === args[0]) ?? free[0];
    const fitting = free.find(bindings);
    const isSameKind = next !== undefined && likeness.distance(firstWord(next), args[0] ?? '') < 1;
    // A label in a later call may fit by chance, and then the files and variables speak for the call that is due.
    const isChance = (position: number): boolean =>
      isSameKind && !near(next).includes(position) && compareNumbers(cost(next), cost(position)) < 0;
    if (fitting !== undefined && !isChance(fitting)) return cheapest(near(fitting).filter(bindings), cost);
    const distance = (position: number): number[] => {
      const { identity } = recorded.at(position);
      const ordered = inOrderOf(recorded.at(position), today) ?? args;
      const ofArguments = argsOf(identity).reduce(
        (sum, text, at) => sum + likeness.distance(text, ordered[at] as string),
        0,
      );
      return [ofArguments + likeness.distance(identity.cwd ?? '', cwd), Number(!this.#isDue(position))];
    };
    return (isSameKind ? undefined : alike.findLast(bindings)) ?? cheapest(near(next), distance);
  }

  /**
   * Chains of calls in generated folders of their own may begin alike, so today's folder may have been taken for
   * another chain's. Once a call shows that, the two chains trade their labels and the calls that they have made.
   */
  correctChain(today: Call, count: CountDifferences): void {
    const { recorded } = this;
    if (recorded.isOneChain) return;
    const own = recorded.chains.find(([first = 0]) => this.pairs.get(first)?.cwd === today.cwd) ?? [];
    const countSoFar = own.filter((position) => this.pairs.has(position)).length;
    const differences = (chain: readonly number[]): number => {
      const next = chain[countSoFar];
      const bindings = next === undefined ? undefined : bindingsFor(recorded.at(next), today);
      return bindings ? count(next as number, bindings).differences : Number.POSITIVE_INFINITY;
    };
    if (countSoFar === 0 || differences(own) === 0) return;
    for (const other of recorded.chains) {
      const length = Math.max(countSoFar, other.filter((position) => this.pairs.has(position)).length);
      const [ours, theirs] = [own, other].map((chain) =>
        JSON.stringify(chain.slice(0, length).map((at) => essenceOf(recorded.at(at)))),
      ) as [string, string];
      if (other === own || own.length < length || anonymous(ours) !== anonymous(theirs)) continue;
      const theirLabels = numberedLabelsIn(theirs);
      const labels = new Map(numberedLabelsIn(ours).map((label, at) => [label, theirLabels[at] as string]));
      const trade = (): void => {
        for (const [one, another] of labels) today.values.ledger.exchange(one, another);
        for (let at = 0; at < length; at++) this.#exchange(own[at] as number, other[at] as number);
      };
      trade();
      if (differences(other) === 0) return;
      trade();
    }
  }

  #exchange(one: number, other: number): void {
    const [first, second] = [this.pairs.get(one), this.pairs.get(other)];
    for (const [position, call] of [
      [one, second],
      [other, first],
    ] as const) {
      if (call) this.pairs.set(position, Object.assign(call, { stored: this.recorded.at(position) }));
      else this.pairs.delete(position);
    }
  }

  /** Lower is better, from the first number on. */
  #cost(position: number, bindings: Bindings, count: CountDifferences): number[] {
    const { differences, undecided } = count(position, bindings);
    return [differences, Number(!this.#isDue(position)), undecided];
  }

  /** Whether the calls that it waited for have been made. */
  #isDue(position: number): boolean {
    const { recorded } = this;
    return (
      recorded.at(position).checks?.format !== 4 || recorded.awaitedBy(position).every((other) => this.pairs.has(other))
    );
  }
}

/** Today's arguments in the order of the recorded call's, if they are the same but for what may move. */
export function inOrderOf(call: SuiteCall, { args, values }: CallToPair): string[] | undefined {
  const [stored, ranges] = [argsOf(call.identity), movableRanges(call)];
  const places = ranges.length > 0 && stored.length === args.length && placesToday(stored, args, ranges, values);
  return places && !places.includes(undefined) ? places.map((place) => args[place as number] as string) : undefined;
}

/** The values that make the recorded command, folder and arguments today's, if there are any. */
export function bindingsFor(
  call: SuiteCall,
  today: CallToPair,
  current = (template: string): string => template,
): Bindings | undefined {
  const templates = [call.identity.cwd ?? '', ...argsOf(call.identity)];
  if (call.command !== today.command.name || templates.length !== today.args.length + 1) return undefined;
  const texts = [today.cwd, ...(inOrderOf(call, today) ?? today.args)];
  const bindings = new Unifier(today.values, NO_BINDINGS);
  const fits = (template: string, at: number): boolean =>
    bindings.match(parseTemplate(current(template)), texts[at] as string) !== 'no';
  return templates.every(fits) ? bindings : undefined;
}

/** What the code gave a call and got from it, without its times and its place among the others. */
function essenceOf({ raw, checks }: SuiteCall): unknown[] {
  const inputs = [...(checks?.inputs ?? [])].map(([name, each]) => [name, each?.digest]);
  return ['command', 'args', 'cwd', 'env', 'input', 'variables', 'exit_status', 'stdout', 'stderr', 'files']
    .map((name) => raw[name])
    .concat(inputs);
}

/** Of equally cheap ones, the first. A single item costs nothing to choose. */
function cheapest<Item>(items: readonly Item[], costOf: (item: Item) => number[]): Item | undefined {
  if (items.length < 2) return items[0];
  let best: { item: Item; cost: number[] } | undefined;
  for (const item of items) {
    const cost = costOf(item);
    if (!best || compareNumbers(cost, best.cost) < 0) best = { item, cost };
    if (cost.every((number) => number === 0)) break;
  }
  return best?.item;
}
