import { showText } from '../../base/model/display.js';
import type { Body, OutputName, OutputStream, WriteStep } from '../../base/model/response.js';
import { isFatal, isSignalName } from '../../base/model/signals.js';
import { CHUNK_BYTES } from '../../base/platform/files.js';
import type { Fields } from './fields.js';

/** The next `lines` whole lines and `bytes` more; with neither, all that is left. */
export interface TimelineWrite {
  write: OutputName;
  lines?: number | undefined;
  bytes?: number | undefined;
}

/** `read` is the expected text, or a count of the next bytes of the saved input. `files` counts the next changes. */
export type TimelineStep =
  | TimelineWrite
  | { pause: number }
  | { read: string | number }
  | { eof: true }
  | { signal: string }
  | { broken: OutputName }
  | { close: OutputName | 'stdin' }
  | { exit: true }
  | { files: number };

export type PlacedStep = WriteStep | Exclude<TimelineStep, TimelineWrite>;
export type Outputs = Record<OutputStream, Body> & Partial<Record<OutputName, Body>>;

const STEP_PARSERS = {
  write: (fields) => ({
    write: outputName(fields, 'write'),
    lines: fields.integer('lines'),
    bytes: fields.integer('bytes'),
  }),
  pause: (fields) => ({ pause: fields.integer('pause') as number }),
  read: (fields, value) => ({ read: typeof value === 'string' ? value : (fields.integer('read') as number) }),
  eof: (fields) => ({ eof: onlyTrue(fields, 'eof') }),
  signal: (fields, value) => {
    if (typeof value === 'string' && isSignalName(value)) return { signal: value };
    throw fields.wrongType('signal', 'a name such as "SIGTERM"');
  },
  broken: (fields) => ({ broken: outputName(fields, 'broken') }),
  close: (fields, value) => ({ close: value === 'stdin' ? value : outputName(fields, 'close') }),
  exit: (fields) => ({ exit: onlyTrue(fields, 'exit') }),
  files: (fields) => ({ files: fields.integer('files') as number }),
} satisfies Record<string, (fields: Fields, value: unknown) => TimelineStep>;
const KINDS = Object.keys(STEP_PARSERS) as (keyof typeof STEP_PARSERS)[];
const NEWLINE = 0x0a;

export function isOutputName(value: unknown): value is OutputName {
  return typeof value === 'string' && /^(?:stdout|stderr|fd(?:[3-9]|[1-9]\d{1,3}))$/.test(value);
}

export function parseTimeline(owner: Fields): TimelineStep[] | undefined {
  let closed = false;
  return owner.objects('timeline')?.map((fields): TimelineStep => {
    fields.checkSpelling([...KINDS, 'lines', 'bytes']);
    const [kind, second] = KINDS.filter((name) => fields.get(name) !== undefined);
    if (!kind || second) throw fields.problem(`a step needs exactly one of ${KINDS.map(showText).join(', ')}`);
    if (closed && (kind === 'read' || kind === 'eof')) throw fields.problem('nothing can be read after "eof"');
    closed ||= kind === 'eof';
    return STEP_PARSERS[kind](fields, fields.get(kind));
  });
}

function outputName(fields: Fields, kind: string): OutputName {
  const value = fields.get(kind);
  if (isOutputName(value)) return value;
  throw fields.wrongType(kind, '"stdout" or "stderr", or a descriptor such as "fd3"');
}

function onlyTrue(fields: Fields, kind: string): true {
  if (fields.get(kind) === true) return true;
  throw fields.wrongType(kind, 'true');
}

/** Turns writes into byte ranges. Whatever was done to the files, every byte of them plays once, in order. */
export function placeTimeline(timeline: readonly TimelineStep[], bodies: Outputs): PlacedStep[] {
  const streams = Object.keys(bodies) as OutputName[];
  const unmentioned = streams.filter((stream) => !timeline.some((step) => isWriteTo(stream, step)));
  const steps: TimelineStep[] = [...timeline, ...unmentioned.map((write) => ({ write }))];
  const ranges = new Map<TimelineStep, WriteStep>();
  for (const stream of streams) {
    const writes = steps.filter((step) => isWriteTo(stream, step));
    const body = bodies[stream] as Body;
    let start = 0;
    findCuts(writes, body).forEach((end, index) => {
      if (end > start) ranges.set(writes[index] as TimelineWrite, { kind: 'write', stream, body, start, end });
      start = end;
    });
  }
  return steps.flatMap((step): PlacedStep | [] => ('write' in step ? (ranges.get(step) ?? []) : step));
}

function isWriteTo(stream: OutputName, step: TimelineStep): step is TimelineWrite {
  return 'write' in step && step.write === stream;
}

function findCuts(writes: TimelineWrite[], body: Body): number[] {
  const skipLines = lineSkipper(body);
  const cut = (wholeLines: boolean): number[] => {
    let position = 0;
    return writes.map(({ lines, bytes }) => {
      if (lines === undefined && bytes === undefined) position = Math.max(position, body.size);
      else position = skipLines(position, lines ?? 0) + (bytes ?? 0);
      return wholeLines && bytes ? skipLines(position - 1, 1) : position;
    });
  };
  const exact = cut(false);
  // Counts that miss the end mean an edit. A cut inside a line could now split a character or shorten a prompt.
  const cuts = exact.at(-1) === body.size ? exact : cut(true);
  let furthest = 0;
  return cuts.map((end, index) => {
    furthest = index === cuts.length - 1 ? body.size : Math.min(body.size, Math.max(furthest, end));
    return furthest;
  });
}

function lineSkipper(body: Body): (from: number, lines: number) => number {
  let window: Buffer = Buffer.alloc(0);
  let windowStart = 0;
  return (from, lines) => {
    let position = from;
    for (let left = lines; left > 0 && position < body.size; ) {
      if (position < windowStart || position >= windowStart + window.length) {
        windowStart = position;
        window = body.read(position, Math.min(body.size, position + CHUNK_BYTES));
      }
      const newline = window.indexOf(NEWLINE, position - windowStart);
      position = windowStart + (newline === -1 ? window.length : newline + 1);
      if (newline !== -1) left--;
    }
    return position;
  };
}

/** What the caller did to end the run, if anything. */
export function endedBy(timeline: readonly TimelineStep[]): string | undefined {
  const signal = timeline.findLast((step) => 'signal' in step && isFatal(step.signal));
  const broken = timeline.find((step) => 'broken' in step);
  return signal && 'signal' in signal ? signal.signal : broken && `closing ${broken.broken}`;
}
