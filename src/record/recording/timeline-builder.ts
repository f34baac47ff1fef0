import { LEFT_BEHIND_MILLISECONDS } from '../../base/model/limits.js';
import type { OutputName } from '../../base/model/response.js';
import { realNow } from '../../base/platform/clock.js';
import type { TimelineStep } from '../../replay/directory/timeline.js';
import { StreamCutter, type Streams } from './stream-cutter.js';

/** Shorter gaps are scheduling noise. */
const SHORTEST_PAUSE = 10;

type Happening =
  /** `end` is where it ends in the real bytes of its stream. */
  | { type: 'write'; stream: OutputName; end: number }
  | { type: 'read'; end: number }
  | { type: 'close'; stream: OutputName }
  /** One that is stored as it is. */
  | { type: 'signal' | 'broken' | 'files'; step: TimelineStep }
  | { type: 'eof' | 'refused' | 'exit' | 'left-behind' };

/** `gap` is the pause before it, in milliseconds. */
type Event = Happening & { gap: number };

/** The order and the pauses of one real run. */
export class TimelineBuilder {
  /** The outputs that ended on their own, and not because the command exited. */
  readonly closedEarly = new Set<OutputName>();
  #events: Event[] = [];
  #last = realNow();
  #stalls = 0;

  /** Adds an event, or lengthens the last. */
  note(happening: Happening): void {
    const now = realNow();
    const gap = this.#stalls > 0 ? 0 : now - this.#last;
    this.#last = now;
    const previous = this.#events.at(-1);
    if (previous?.type === 'read' && happening.type === 'read') previous.end = happening.end;
    else if (
      previous?.type === 'write' &&
      happening.type === 'write' &&
      previous.stream === happening.stream &&
      gap < SHORTEST_PAUSE
    )
      previous.end = happening.end;
    else this.#events.push({ ...happening, gap });
  }

  /** Puts changes to files ahead of the latest output, since a caller that read it may have looked at them. */
  noteFiles(count: number): void {
    let position = this.#events.length;
    const isOutput = (event: Event | undefined): boolean => event?.type === 'write' || event?.type === 'close';
    while (isOutput(this.#events[position - 1])) if ((this.#events[--position] as Event).gap >= SHORTEST_PAUSE) break;
    const next = this.#events[position];
    this.#events.splice(position, 0, { type: 'files', step: { files: count }, gap: next?.gap ?? 0 });
    if (next) next.gap = 0;
  }

  /** Forgets the input past `size`, and its end. */
  cutInput(size: number): void {
    let read = 0;
    this.#events = this.#events.filter((event) => {
      if (event.type !== 'read') return event.type !== 'eof';
      const start = read;
      read = event.end = Math.min(event.end, size);
      return read > start;
    });
  }

  get isEmpty(): boolean {
    return this.#events.length === 0;
  }

  get hasOutput(): boolean {
    return this.#events.some(({ type }) => type === 'write');
  }

  get endsWithOutput(): boolean {
    return this.#events.at(-1)?.type === 'write';
  }

  /** Where each turn of input ends. */
  get readEnds(): number[] {
    return this.#events.flatMap((event) => (event.type === 'read' ? event.end : []));
  }

  /** Whether everything that the command printed came after the end of its input. */
  get inputCameFirst(): boolean {
    const firstOutput = this.#events.findIndex(({ type }) => type !== 'read' && type !== 'eof');
    return this.#events.at(firstOutput === -1 ? -1 : firstOutput - 1)?.type === 'eof' && firstOutput !== 0;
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
  toTimeline(streams: Streams, waits: boolean, isFinished: boolean): TimelineStep[] | undefined {
    const steps: TimelineStep[] = [];
    const cutter = new StreamCutter(streams);
    let pause = 0;
    const add = (step: TimelineStep | undefined): void => {
      if (pause >= SHORTEST_PAUSE) steps.push({ pause: Math.round(pause / SHORTEST_PAUSE) * SHORTEST_PAUSE });
      pause = 0;
      if (step) steps.push(step);
    };
    for (const event of this.#events) {
      // The time before something that the caller did was the caller's.
      pause = isCallers(event) ? 0 : pause + event.gap;
      if (event.type === 'left-behind') steps.push({ exit: true });
      // The tool closed its stdin. Replay has taken the input by the time it could know, so the step follows the last read.
      else if (event.type === 'refused')
        steps.splice(steps.findLastIndex((step) => 'read' in step) + 1, 0, { close: 'stdin' });
      else if (event.type !== 'close' || this.closedEarly.has(event.stream)) add(toStep(event, cutter, waits));
    }
    // The time for which a process that the tool left behind held the outputs open.
    if (isFinished && pause >= LEFT_BEHIND_MILLISECONDS) add(undefined);
    // A tool that is still running has not shown how it takes the last signals, so replay gives them their default effect.
    if (!isFinished) steps.length = steps.findLastIndex((step) => !('signal' in step || 'broken' in step)) + 1;
    const shape = steps.map((step) => ('write' in step ? step.write : 'other')).join();
    return ['', 'stdout', 'stderr', 'stdout,stderr'].includes(shape) ? undefined : steps;
  }
}

function toStep(event: Event, cutter: StreamCutter, waits: boolean): TimelineStep | undefined {
  if (event.type === 'write') return cutter.write(event.stream, event.end);
  if (event.type === 'read' && waits) return cutter.read(event.end);
  if (event.type === 'eof' && waits) return { eof: true };
  if (event.type === 'close') return { close: event.stream };
  return 'step' in event ? event.step : undefined;
}

function isCallers({ type }: Event): boolean {
  return type === 'read' || type === 'eof' || type === 'signal' || type === 'broken';
}
