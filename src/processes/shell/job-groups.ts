// Which commands of a line run side by side. Their stubs call in any order, and a short one may end before the next calls.

import type { Job } from './plan.js';
import type { Place } from './syntax-tree.js';

/** Undefined for a command that runs alone. Ask once the whole line is read. */
export type FindJob = () => Job | undefined;

export const ALONE: FindJob = () => undefined;

class Group {
  readonly #number: number;
  readonly #lanes: (object | undefined)[] = [];
  #hasTwins = false;

  constructor(number: number) {
    this.#number = number;
  }

  /** `isRepeated` is set where several of this lane may run at once. */
  join(lane: object | undefined, isRepeated = false): FindJob {
    if (!this.#lanes.includes(lane)) this.#lanes.push(lane);
    this.#hasTwins ||= isRepeated;
    const job = { group: this.#number, lane: isRepeated ? undefined : this.#lanes.indexOf(lane) };
    return () => (this.#hasTwins || this.#lanes.length > 1 ? job : undefined);
  }
}

/** Hears the commands of a line in the order that they are written. */
export class JobGroups {
  #count = 0;
  /** Set from a `&` until the next `wait`. */
  #open: Group | undefined;
  #lastOpened: Group | undefined;
  readonly #pipelines = new Map<object, Group>();

  startsJob(): void {
    this.#open ??= new Group(++this.#count);
    this.#lastOpened = this.#open;
  }

  /** A `wait` inside a job waits only for that job's own. */
  waits({ isInJob }: Place): void {
    if (!isInJob) this.#open = undefined;
  }

  /** For a program that runs its command several times at once. */
  ofItsOwn(): FindJob {
    return new Group(++this.#count).join(undefined, true);
  }

  /** For a registered command. */
  at({ pipeline, lane, isInJob, isInLoop, isInFunction }: Place): FindJob {
    // Any job may call the function.
    if (isInFunction) return () => this.#lastOpened?.join(undefined, true)();
    if (this.#open) return this.#open.join(lane, isInJob && isInLoop);
    if (!pipeline) return ALONE;
    const group = this.#pipelines.get(pipeline) ?? new Group(++this.#count);
    this.#pipelines.set(pipeline, group);
    return group.join(lane);
  }
}

/** For a command in a line within a line, from the outermost inwards. */
export function jobAmong(levels: FindJob[]): Job | undefined {
  const [outer, ...inner] = levels.flatMap((find) => find() ?? []);
  return outer && inner.length > 0 ? { group: outer.group, lane: undefined } : outer;
}
