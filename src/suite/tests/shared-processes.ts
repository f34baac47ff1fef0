import type { ObservedCall, TestOrSetup } from '../strict/observed-calls.js';

/** Finds the processes that a test or a set-up starts and later tests go on talking to, such as a server. */
export class SharedProcesses {
  readonly #running = new Map<
    ObservedCall,
    { starter: TestOrSetup; block: TestOrSetup | undefined; inputSize: number }
  >();

  testStarts({ lineage }: TestOrSetup): void {
    for (const each of lineage) if (each.part.section === 'setup') this.#follow(each);
  }

  testEnded(test: TestOrSetup): void {
    const around = new Set(test.lineage);
    for (const [observed, process] of this.#running) {
      if (observed.input.size > process.inputSize) {
        process.block = (process.block ?? process.starter).lineage.find(
          (each) => around.has(each) && each.part.section === 'setup',
        );
        observed.sharedBy = process.block?.part.title;
      }
      process.inputSize = observed.input.size;
      if (observed.endedAt) this.#running.delete(observed);
    }
    this.#follow(test);
  }

  #follow(starter: TestOrSetup): void {
    for (const observed of starter.observed.calls)
      if (observed.isReal && !observed.endedAt && !this.#running.has(observed))
        this.#running.set(observed, { starter, block: undefined, inputSize: observed.input.size });
  }
}

export function cannotReplayAlone(command: string, block: string): string {
  return (
    `${command} is one process that the tests of ${block} share, and its recording holds their turns in order. ` +
    'This test cannot replay without the others: run the whole block. If it has changed, record it without a filter.'
  );
}
