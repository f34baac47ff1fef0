import { groupBy } from '../../base/model/group-by.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { argsOf } from '../../replay/directory/entry.js';
import { holdsNumberedLabel, numberedLabelsIn } from '../../replay/values/template.js';
import type { SuiteCall } from '../index-file/suite-call.js';

/** The recorded calls of one test or set-up, in the order that they started, and which of them waited for which. */
export class RecordedCalls {
  readonly calls: SuiteCall[];
  readonly #positions: Map<StoredAnswer, number>;
  /** For each call, the positions of those that ran at the same time as it or as each other, itself included. */
  readonly #overlapping: number[][] = [];
  /** Whether each call waited for the one before it, as in most tests. */
  readonly isOneChain: boolean;
  /** Whether any call was recorded under the rule for a project's files. */
  readonly knowsProject: boolean;
  #chains: Map<string, number[]> | undefined;
  #texts: string | undefined;

  constructor(calls: readonly SuiteCall[]) {
    this.calls = [...calls];
    this.#positions = new Map(calls.map(({ answer }, position) => [answer, position]));
    for (const [position, { checks }] of calls.entries()) {
      const group = (checks?.overlaps && this.#overlapping.at(-1)) || [];
      group.push(position);
      this.#overlapping.push(group);
    }
    this.knowsProject = calls.some(({ checks }) => checks?.project);
    this.isOneChain = calls.every(({ checks }, position) => position === 0 || checks?.follows.includes(1));
  }

  /** False for a recording of format 2, which has no inputs, variables or order. */
  get isComplete(): boolean {
    return this.calls.every(({ checks }) => checks);
  }

  at(position: number): SuiteCall {
    return this.calls[position] as SuiteCall;
  }

  positionOf(answer: StoredAnswer): number | undefined {
    return this.#positions.get(answer);
  }

  /** Whether this stands as it is in a folder, an argument or the name of an input. */
  spellsOut(value: string): boolean {
    this.#texts ??= this.calls
      .flatMap(({ identity, checks }) => (checks ? [identity.cwd, identity.key, ...checks.inputs.keys()] : []))
      .join('\0');
    return this.#texts.includes(value);
  }

  /** The calls that this one waited for directly. */
  awaitedBy(position: number): number[] {
    return (this.at(position).checks?.follows ?? []).map((back) => position - back).filter((other) => other >= 0);
  }

  overlapping(position: number): readonly number[] {
    return this.#overlapping[position] ?? [];
  }

  /** The calls that were seen to change places have the same mark. */
  orderMarkOf(position: number): string | undefined {
    return this.at(position).checks?.varies.find((name) => name.startsWith('order '));
  }

  /** The calls that may come before or after this one, and itself. Format 3 knows only those that overlapped. */
  peersOf(position: number): readonly number[] {
    const mark = this.orderMarkOf(position);
    if (this.at(position).checks?.format !== 4) return this.overlapping(position);
    if (this.isOneChain && !mark) return [position];
    const earlier = reachableFrom(position, (each) => this.awaitedBy(each));
    const later = new Set([position]);
    for (let other = position + 1; other < this.calls.length; other++)
      if (this.awaitedBy(other).some((each) => later.has(each))) later.add(other);
    return [...this.calls.keys()].filter(
      (other) =>
        !(earlier.has(other) || later.has(other)) || other === position || (mark && mark === this.orderMarkOf(other)),
    );
  }

  /** The calls of each generated folder. */
  get chains(): number[][] {
    this.#chains ??= groupBy(
      [...this.calls.keys()].filter((at) => this.#hasOwnFolder(at)),
      (at) => this.at(at).identity.cwd ?? '',
    );
    return [...this.#chains.values()];
  }

  /** Whether each has a generated folder of its own, and names nothing of the other's. */
  areApart(one: number, other: number): boolean {
    if (!this.#hasOwnFolder(one) || !this.#hasOwnFolder(other)) return false;
    const labelsOf = ({ identity }: SuiteCall): string[] =>
      numberedLabelsIn([identity.cwd, ...argsOf(identity)].join(' '));
    const theirs = labelsOf(this.at(other));
    return !labelsOf(this.at(one)).some((label) => theirs.includes(label));
  }

  #hasOwnFolder(position: number): boolean {
    const { checks, identity } = this.at(position);
    return checks?.format === 4 && holdsNumberedLabel(identity.cwd);
  }
}

/** All that `next` leads to from the start, in any number of steps. */
export function reachableFrom<Item>(start: Item, next: (item: Item) => readonly Item[]): Set<Item> {
  const found = new Set(next(start));
  for (const item of found) for (const other of next(item)) found.add(other);
  return found;
}
