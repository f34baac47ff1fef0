import type { TimelineStep, TimelineWrite } from '../directory/timeline.js';
import type { OutputStream } from '../model/response.js';
import { builtin } from '../platform/builtins.js';
import { realNow } from '../platform/clock.js';

/** Shorter gaps are scheduling noise. */
const SHORTEST_PAUSE = 10;
const LONGEST_INLINE_INPUT = 4096;

interface Event {
  type: OutputStream | 'stdin' | 'eof' | 'exit';
  /** The pause before it, in milliseconds. */
  gap: number;
  /** Where it ends in the stored file. */
  end: number;
}

/** The stored bytes of a stream, where they are few enough to look at. */
export type Stored = Record<OutputStream | 'stdin', Buffer | undefined>;

/** The order and the pauses of one real run. */
export class TimelineBuilder {
  readonly #events: Event[] = [];
  #last = realNow();
  #stalls = 0;

  /** Adds an event, or lengthens the last. Returns the setter of its end. */
  note(type: Event['type']): (end: number) => void {
    const now = realNow();
    const gap = this.#stalls > 0 ? 0 : now - this.#last;
    this.#last = now;
    const previous = this.#events.at(-1);
    const continues = previous?.type === type && (type === 'stdin' || gap < SHORTEST_PAUSE);
    const event = continues ? previous : { type, gap, end: 0 };
    if (!continues) this.#events.push(event);
    return (end) => {
      event.end = end;
    };
  }

  get hasOutput(): boolean {
    return this.#events.some(({ type }) => type === 'stdout' || type === 'stderr');
  }

  /** Time spent waiting for the caller to read is not the command's own. */
  stalled(stalled: boolean): void {
    this.#stalls += stalled ? 1 : -1;
    this.restartClock();
  }

  restartClock(): void {
    this.#last = realNow();
  }

  /** Undefined where the plain fields say it all. Without `waits`, input is left out: it all comes first. */
  toTimeline(stored: Stored, waits: boolean): TimelineStep[] | undefined {
    const steps: TimelineStep[] = [];
    const offsets = { stdout: 0, stderr: 0, stdin: 0 };
    for (const { type, gap, end } of this.#events) {
      const pause = Math.round(gap / SHORTEST_PAUSE) * SHORTEST_PAUSE;
      if (type !== 'stdin' && type !== 'eof' && gap >= SHORTEST_PAUSE) steps.push({ pause });
      if (type === 'eof' && waits) steps.push({ eof: true });
      if (type === 'eof' || type === 'exit' || end <= offsets[type]) continue;
      const bytes = stored[type]?.subarray(offsets[type], end);
      const length = end - offsets[type];
      offsets[type] = end;
      if (type !== 'stdin') steps.push(writeStep(type, length, bytes));
      else if (waits) steps.push({ read: bytes && isShortText(bytes) ? bytes.toString() : length });
    }
    const shape = steps.map((step) => ('write' in step ? step.write : 'other')).join();
    return ['', 'stdout', 'stderr', 'stdout,stderr'].includes(shape) ? undefined : steps;
  }

  /** Whether everything that the command printed came after the end of its input. */
  get inputCameFirst(): boolean {
    const firstOutput = this.#events.findIndex(({ type }) => type !== 'stdin' && type !== 'eof');
    return this.#events[firstOutput - 1]?.type === 'eof';
  }
}

/** Counting lines keeps the later cuts in place when somebody edits an earlier line. */
function writeStep(write: OutputStream, length: number, bytes: Buffer | undefined): TimelineWrite {
  let lines = 0;
  let afterLast = 0;
  for (let at = bytes?.indexOf('\n') ?? -1; at !== -1; at = bytes?.indexOf('\n', at + 1) ?? -1) {
    lines++;
    afterLast = at + 1;
  }
  return { write, lines: lines || undefined, bytes: length - afterLast || undefined };
}

function isShortText(bytes: Buffer): boolean {
  return bytes.length <= LONGEST_INLINE_INPUT && builtin('buffer').isUtf8(bytes);
}
