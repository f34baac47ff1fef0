// Which commands of a line run side by side. Their stubs call in any order, and a short one may end before the next calls.

import type { Place } from './syntax-tree.js';

/** A number that the commands of one group share, or undefined for one that runs alone. Ask once the whole line is read. */
export type JobGroup = () => number | undefined;

export const ALONE: JobGroup = () => undefined;

/** Hears the commands of a line in the order that they are written. */
export class JobGroups {
  #count = 0;
  /** Set from a `&` until the next `wait`. */
  #open: number | undefined;
  #lastOpened: number | undefined;
  readonly #pipelines = new Map<object, { number: number; parts: Set<number | undefined> }>();

  startsJob(): void {
    this.#open ??= ++this.#count;
    this.#lastOpened = this.#open;
  }

  /** A `wait` inside a job waits only for that job's own. */
  waits({ isInJob }: Place): void {
    if (!isInJob) this.#open = undefined;
  }

  /** For a program that runs its command several times at once. */
  ofItsOwn(): JobGroup {
    const number = ++this.#count;
    return () => number;
  }

  /** For a registered command. */
  at({ pipeline, part, isInFunction }: Place): JobGroup {
    const open = this.#open;
    if (open) return () => open;
    // Any job may call the function.
    if (isInFunction) return () => this.#lastOpened;
    if (!pipeline) return ALONE;
    const group = this.#pipelines.get(pipeline) ?? { number: ++this.#count, parts: new Set() };
    this.#pipelines.set(pipeline, group);
    group.parts.add(part);
    return () => (group.parts.size > 1 ? group.number : undefined);
  }
}
