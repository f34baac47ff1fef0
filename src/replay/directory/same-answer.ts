import type { Body, OutputName } from '../../base/model/response.js';
import { CHUNK_BYTES, tolerate } from '../../base/platform/files.js';
import type { StoredAnswer } from './answer.js';
import { withAnswerFiles } from './answer-files.js';
import type { Index } from './entry.js';
import type { PlacedStep } from './timeline.js';

/** A time that moves by less than this, or by less than this factor, is jitter. */
const JITTER_MILLISECONDS = 250;
const JITTER_FACTOR = 2;

/** A piece of output or the exit, with when it came and how much input it waited for. */
interface Moment {
  stream: OutputName | 'exit';
  start: number;
  end: number;
  time: number;
  gate: number;
}

export interface Comparing {
  hasInput: boolean;
  /** Set where the length of a pause changes nothing that a caller sees. */
  ignoresPauses?: boolean | undefined;
  isSameFile?: typeof sameBytes;
}

/** Whether `stored` may stay in place of `fresh`. One whose files are damaged may not. */
export function isSameAnswer(
  index: Index,
  stored: StoredAnswer,
  fresh: StoredAnswer,
  { hasInput, ignoresPauses = false, isSameFile = sameBytes }: Comparing,
): boolean {
  const summary = ({
    status,
    spawnError,
    unfinished,
    endedFirst,
    kept,
    placeholders,
    files,
    descriptors = {},
  }: StoredAnswer): string =>
    JSON.stringify([
      status,
      spawnError,
      unfinished,
      endedFirst,
      kept,
      placeholders,
      Object.keys(descriptors),
      // A run that found its own earlier output in place cannot say what a first run replaces.
      files.map((file, at) => ({ ...file, content: undefined, replaces: fresh.files[at]?.replaces && file.replaces })),
    ]);
  // A run that is still going has not yet shown that the stored one is out of date.
  const isUnderWay = fresh.unfinished === true && !stored.unfinished && !stored.spawnError;
  if (fresh.clock && !stored.clock) return false;
  // Made-up values in the old form trip scanners.
  if (!isUnderWay && (summary(stored) !== summary(fresh) || 'samples' in stored.raw)) return false;
  const contents = ({ files }: StoredAnswer) => files.map((file) => (file.type === 'file' ? file.content : undefined));
  const same = tolerate('ERR_CLI_REPLAY_', () =>
    withAnswerFiles(index, stored, (old) =>
      withAnswerFiles(index, fresh, (now) => {
        const [oldOutputs, newOutputs, newContents] = [old.outputs(), now.outputs(), contents(fresh)];
        const sameOutputs = Object.entries(newOutputs).every(([name, body]) => {
          const before = oldOutputs[name as OutputName];
          return (
            before &&
            body &&
            sameBytes(isUnderWay ? { ...before, size: Math.min(before.size, body.size) } : before, body)
          );
        });
        if (isUnderWay || !sameOutputs) return sameOutputs;
        const [oldSteps, newSteps] = [old.steps(oldOutputs), now.steps(newOutputs)];
        return (
          contents(stored).every((file, position) => isSameFile(old.body(file), now.body(newContents[position]))) &&
          landmarks(oldSteps) === landmarks(newSteps) &&
          sameTimeline(moments(oldSteps, hasInput), moments(newSteps, hasInput), ignoresPauses)
        );
      }),
    ),
  );
  return same === true;
}

/** The steps that a caller can observe or must take, such as signals and closed outputs, with how much output came before each. */
function landmarks(steps: PlacedStep[]): string {
  let written = 0;
  const found = steps.flatMap((step, position): unknown[] => {
    if ('kind' in step) written += step.end - step.start;
    if ('kind' in step || 'pause' in step || 'read' in step || 'eof' in step) return [];
    // A close shortly before the exit is seen in one run, and not in the next.
    const rest = 'close' in step && step.close !== 'stdin' ? steps.slice(position + 1) : undefined;
    const isJitter = rest?.every(
      (later) => 'close' in later || ('pause' in later && later.pause <= JITTER_MILLISECONDS),
    );
    return isJitter ? [] : [step, written];
  });
  return JSON.stringify(found);
}

export function sameBytes(left: Body, right: Body): boolean {
  if (left.size !== right.size) return false;
  for (let start = 0; start < left.size; start += CHUNK_BYTES) {
    const end = Math.min(left.size, start + CHUNK_BYTES);
    if (!left.read(start, end).equals(right.read(start, end))) return false;
  }
  return true;
}

function moments(steps: PlacedStep[], hasInput: boolean): Moment[] {
  let time = 0;
  let gate = hasInput && !steps.some((step) => 'read' in step) ? Number.POSITIVE_INFINITY : 0;
  const result: Moment[] = [];
  for (const step of steps) {
    if ('kind' in step) result.push({ stream: step.stream, start: step.start, end: step.end, time, gate });
    else if ('pause' in step) time += step.pause;
    else if ('eof' in step) gate = Number.POSITIVE_INFINITY;
    else if ('read' in step) gate += typeof step.read === 'string' ? Buffer.byteLength(step.read) : step.read;
  }
  return [...result, { stream: 'exit', start: 0, end: 1, time, gate }];
}

/** Goes through the stored order, and looks at when the same bytes came in the fresh run. */
function sameTimeline(stored: Moment[], fresh: Moment[], ignoresPauses: boolean): boolean {
  const queues = new Map(
    [...new Set(fresh.map(({ stream }) => stream))].map((name) => [
      name,
      fresh.filter(({ stream }) => stream === name).reverse(),
    ]),
  );
  let latest = 0;
  for (const old of stored) {
    const queue = queues.get(old.stream) ?? [];
    for (let now = queue.at(-1); now && now.start < old.end; now = queue.at(-1)) {
      // Two pipes can swap writes that had no pause between them. Waiting for more input than before could deadlock.
      if (now.time < latest || old.gate > now.gate || !(ignoresPauses || isJitter(old.time, now.time))) return false;
      latest = now.time;
      if (now.end > old.end) break;
      queue.pop();
    }
  }
  return true;
}

export function isJitter(one: number, other: number): boolean {
  const [less, more] = [Math.min(one, other), Math.max(one, other)];
  return more - less <= JITTER_MILLISECONDS || more <= less * JITTER_FACTOR;
}
