import type { OutputStream, Response, Step, WriteStep } from '../model/response.js';

/** Steps that play once `gate` is reached: a count of input bytes, or the end of input. */
interface Turn {
  gate: number;
  steps: Step[];
}

export const AT_END = Number.POSITIVE_INFINITY;

/** A response, cut into turns at each wait for input. */
export class SessionTurns {
  readonly expected: Buffer;
  readonly #turns: Turn[];
  readonly #ignoresInput: boolean;

  constructor(response: Response, { firstGate = 0, ignoresInput = false } = {}) {
    this.#ignoresInput = ignoresInput;
    const replies: Buffer[] = [];
    let turn: Turn = { gate: firstGate, steps: [] };
    this.#turns = [turn];
    for (const step of response.steps) {
      if (step.kind === 'read') replies.push(step.expected);
      if (step.kind === 'read' || step.kind === 'eof') {
        turn = { gate: step.kind === 'eof' ? AT_END : turn.gate + step.expected.length, steps: [] };
        this.#turns.push(turn);
      } else {
        turn.steps.push(step);
      }
    }
    this.expected = Buffer.concat(replies);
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
    if (this.#ignoresInput) return true;
    const expected = this.expected.subarray(offset, offset + chunk.length);
    if (expected.length < chunk.length && this.lastGate === AT_END) return false;
    return expected.equals(chunk.subarray(0, expected.length));
  }

  /** The last gate that `reached` opens, or -1. */
  gateAt(reached: number): number {
    return this.#turns.findLast(({ gate }) => gate <= reached)?.gate ?? -1;
  }

  stepsBetween(played: number, reached: number): Step[] {
    return this.#turns.filter(({ gate }) => gate > played && gate <= reached).flatMap(({ steps }) => steps);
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
    const skip = { stdout: repeated('stdout'), stderr: repeated('stderr') };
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
