// Code may hand a long listing to a tool in batches, as xargs does. Where its order varies, so does each file's batch.

import { argsOf } from '../../replay/directory/entry.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import { movableRanges, type Range, SHORTEST_LISTING } from './argument-order.js';

/** The arguments after `--`, and where they are. */
export function operandsOf(args: readonly string[]): { operands: string[]; range: Range } {
  const first = args.indexOf('--') + 1 || args.length;
  return { operands: args.slice(first), range: [first, args.length - 1] };
}

function leadOf(command: string, args: readonly string[]): string {
  return JSON.stringify([command, ...args.slice(0, operandsOf(args).range[0])]);
}

/** Calls in a row that differ only after `--`, share no argument there, and are of one length but for the last. */
export function findBatches(calls: readonly SuiteCall[]): Batches[] {
  const groups: SuiteCall[][] = [];
  const operands = ({ identity }: SuiteCall): string[] => operandsOf(argsOf(identity)).operands;
  const kindOf = ({ command, identity }: SuiteCall): string => leadOf(command, argsOf(identity)) + identity.cwd;
  for (const call of calls) {
    const group = groups.at(-1) ?? [];
    const [first, last] = [group[0], group.at(-1)];
    const size = first ? operands(first).length : 0;
    const follows = last && size >= SHORTEST_LISTING && operands(last).length === size && kindOf(last) === kindOf(call);
    if (follows && operands(call).length <= size) group.push(call);
    else groups.push([call]);
  }
  const isListing = (all: string[]): boolean => new Set(all).size === all.length;
  return groups
    .filter((group) => group.length > 1 && isListing(group.flatMap(operands)))
    .map((each) => new Batches(each));
}

export class Batches {
  readonly calls: readonly SuiteCall[];
  /** Each file that came in another batch has traded places with one, so a file that comes twice or never still fits none. */
  readonly #standsFor = new Map<string, string>();
  readonly #nameOf = new Map<string, string>();

  constructor(calls: readonly SuiteCall[]) {
    this.calls = calls;
  }

  /** Whether `update` has freed the order of all the files of a batch. */
  get mayMove(): boolean {
    return this.calls.some((call) => {
      const [first, last] = operandsOf(argsOf(call.identity)).range;
      return (
        last - first + 1 >= SHORTEST_LISTING &&
        movableRanges(call).some(([start, end]) => start <= first && last <= end)
      );
    });
  }

  /** Today's arguments, with the files of the batch that is `due` in place of those of later ones. Undefined for no change. */
  restore(due: SuiteCall, command: string, args: readonly string[]): string[] | undefined {
    const stored = argsOf(due.identity);
    if (stored.length !== args.length || leadOf(due.command, stored) !== leadOf(command, args)) return undefined;
    const { operands, range } = operandsOf(args);
    const current = (name: string): string => this.#standsFor.get(name) ?? name;
    const given = new Set(operands.map(current));
    const later = new Set(
      this.calls.slice(this.calls.indexOf(due) + 1).flatMap(({ identity }) => operandsOf(argsOf(identity)).operands),
    );
    const lacking = operandsOf(stored).operands.filter((name) => !given.has(name) && !name.includes('{{'));
    for (const name of operands) {
      const [early, late] = [current(name), later.has(current(name)) ? lacking.shift() : undefined];
      if (late === undefined) continue;
      const other = this.#nameOf.get(late) ?? late;
      this.#standsFor.set(name, late).set(other, early);
      this.#nameOf.set(late, name).set(early, other);
    }
    if (this.#standsFor.size === 0 && !this.mayMove) return undefined;
    const restored = [...args.slice(0, range[0]), ...operands.map(current)];
    // A short last batch has no freedom of its own.
    const ordered = stored.every((name) => restored.includes(name)) ? stored : restored;
    return ordered.some((name, at) => name !== args[at]) ? [...ordered] : undefined;
  }
}
