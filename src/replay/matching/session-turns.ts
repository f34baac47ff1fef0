import {
  type OutputName,
  type OutputStream,
  type Response,
  type Step,
  type WriteStep,
  waitsForInput,
} from '../../base/model/response.js';

/** Steps that play once `gate` is reached: a count of input bytes, or the end of input. */
interface Turn {
  gate: number;
  steps: Step[];
}

export const AT_END = Number.POSITIVE_INFINITY;

/** The gate of a read whose length today is not known yet. */
const UNKNOWN = Number.MAX_SAFE_INTEGER;

/** Says where the read at `start` ends in today's input, for a session whose reads may differ from the stored ones. */
export type ReadMatcher = (expected: Buffer, input: Buffer, start: number) => number | 'more' | 'no';

export interface TurnOptions {
  firstGate?: number;
  ignoresInput?: boolean;
  matchRead?: ReadMatcher | undefined;
}

/** A response, cut into turns at each wait for input. */
export class SessionTurns {
  /** The reads, joined. */
  readonly expected: Buffer;
  /** Set if the session lasts until its caller ends it: the steps from the signal on. */
  readonly tail: Step[] | undefined;
  readonly #turns: Turn[];
  readonly #reads: { expected: Buffer; turn: Turn }[] = [];
  readonly #options: TurnOptions;
  /** Has room to spare, so that a long session does not copy its input at each turn. */
  #buffer: Buffer = Buffer.alloc(0);
  #matched = 0;

  constructor({ steps, ending }: Response, options: TurnOptions = {}) {
    this.#options = options;
    const lastRead = steps.findLastIndex(({ kind }) => kind === 'read');
    const signal = steps.findIndex(({ kind }, position) => position > lastRead && kind === 'signal');
    this.tail = signal === -1 ? (ending ? undefined : []) : steps.slice(signal);
    let turn: Turn = { gate: options.firstGate ?? 0, steps: [] };
    this.#turns = [turn];
    for (const step of signal === -1 ? steps : steps.slice(0, signal)) {
      if (!waitsForInput(step)) {
        turn.steps.push(step);
        continue;
      }
      const gate = step.kind !== 'read' ? AT_END : options.matchRead ? UNKNOWN : turn.gate + step.expected.length;
      turn = { gate, steps: [] };
      this.#turns.push(turn);
      if (step.kind === 'read') this.#reads.push({ expected: step.expected, turn });
    }
    this.expected = Buffer.concat(this.#reads.map(({ expected }) => expected));
  }

  /** How many bytes of today's input the reads take. */
  get length(): number {
    return this.#options.matchRead ? (this.#reads.at(-1)?.turn.gate ?? 0) : this.expected.length;
  }

  get lastGate(): number {
    return this.#turns.at(-1)?.gate ?? 0;
  }

  /** Whether it prints before it has read anything. */
  get prompts(): boolean {
    return this.stepsBetween(-1, 0).some((step) => step.kind === 'write');
  }

  /** Whether `chunk`, arriving at `offset`, is what this session expects there. */
  accepts(chunk: Buffer, offset: number): boolean {
    const { ignoresInput, matchRead } = this.#options;
    if (ignoresInput) return true;
    const wanted = this.expected.subarray(offset, offset + chunk.length);
    if (!(matchRead ? this.#matchReads(chunk, offset, matchRead) : wanted.equals(chunk.subarray(0, wanted.length))))
      return false;
    // One that is still listening would leave the caller waiting for a reply to the rest.
    return offset + chunk.length <= this.length || (this.lastGate !== AT_END && !this.tail);
  }

  #matchReads(chunk: Buffer, offset: number, matchRead: ReadMatcher): boolean {
    const size = offset + chunk.length;
    if (size > this.#buffer.length) this.#buffer = Buffer.concat([this.#buffer], size * 2);
    chunk.copy(this.#buffer, offset);
    const heard = this.#buffer.subarray(0, size);
    for (let read = this.#reads[this.#matched]; read; read = this.#reads[++this.#matched]) {
      const start = this.#reads[this.#matched - 1]?.turn.gate ?? 0;
      const end = start < size ? matchRead(read.expected, heard, start) : 'more';
      if (typeof end === 'string') return end === 'more';
      read.turn.gate = end;
    }
    return true;
  }

  /** The last gate that `reached` opens, or -1. */
  gateAt(reached: number): number {
    return this.#turns[this.#turnsUpTo(reached) - 1]?.gate ?? -1;
  }

  stepsBetween(played: number, reached: number): Step[] {
    return this.#turns.slice(this.#turnsUpTo(played), this.#turnsUpTo(reached)).flatMap(({ steps }) => steps);
  }

  /** How many turns `reached` opens. The gates never go down. */
  #turnsUpTo(reached: number): number {
    let [low, high] = [0, this.#turns.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#turns[middle] as Turn).gate <= reached) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /**
   * The steps up to `reached`, for a session that takes over from one that has played up to `played`.
   * A session recorded with all replies typed ahead has its prompts late, and must not repeat them.
   */
  stepsAfter(previous: SessionTurns, played: number, reached: number): Step[] {
    const said = previous.stepsBetween(-1, played);
    const all = this.stepsBetween(-1, AT_END);
    const repeated = (stream: OutputStream): number | undefined => {
      const [theirs, ours] = [lastWrite(said, stream), lastWrite(all, stream)];
      if (!theirs) return 0;
      const start = ours && ours.body.size >= theirs.end ? ours.body.read(0, theirs.end) : undefined;
      return start?.equals(theirs.body.read(0, theirs.end)) ? theirs.end : undefined;
    };
    const skip: Partial<Record<OutputName, number>> = { stdout: repeated('stdout'), stderr: repeated('stderr') };
    const fresh = new Set(this.stepsBetween(played, reached));
    return this.stepsBetween(-1, reached).flatMap((step) => {
      const start = step.kind === 'write' ? skip[step.stream] : undefined;
      if (step.kind !== 'write' || start === undefined) return fresh.has(step) ? [step] : [];
      return step.end > start ? [{ ...step, start: Math.max(step.start, start) }] : [];
    });
  }
}

function lastWrite(steps: Step[], stream: OutputStream): WriteStep | undefined {
  return steps.findLast((step): step is WriteStep => step.kind === 'write' && step.stream === stream);
}
