import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { BlockingLoop } from '../../core/streams/blocking-loop.js';
import { EventLoop } from '../../core/streams/event-loop.js';
import { type Causes, endCause, MOST_CAUSES, startCause, union } from './causes.js';
import { isAmong, type Reach } from './reach.js';

interface Node<Call> {
  call: Call;
  number: number;
  causes: Causes;
  turn: number;
  reach: Reach;
  /** False for the call of a stub, where the waiting is done by another process. */
  isTraced: boolean;
  hasEnded: boolean;
  hasOverlapped: boolean;
  /** The calls that were started in one go with it, itself included. */
  startedWith: Node<Call>[];
}

/** Works out, for each call of one test as it is recorded, which earlier ones it depends on. */
export class Dependencies<Call> {
  readonly #nodes = new Map<number, Node<Call>>();
  readonly #running = new Set<Node<Call>>();
  readonly #lastEnded: Node<Call>[] = [];
  readonly #lastOfJobs = new Map<object | undefined, Node<Call>>();
  readonly #lastOfLane = new Map<string | undefined, Node<Call>>();
  #previous: Node<Call> | undefined;

  /** Returns the calls that it depends on directly. */
  start(call: Call, run: VirtualProcess, reach: Reach): Call[] {
    const { loop } = run;
    const isTraced = loop instanceof EventLoop || loop instanceof BlockingLoop;
    const { number, causes: traced, turn } = startCause(loop instanceof EventLoop ? loop.context : undefined);
    const jobBefore = this.#lastOfJobs.get(run.jobs);
    if (jobBefore) jobBefore.hasOverlapped = true;
    // Of another process we see only what came after what. That counts unless the calls had company or separate folders.
    const follows = (other: Node<Call>): boolean => !other.hasOverlapped || other === this.#lastOfLane.get(run.lane);
    const untraced = this.#lastEnded.filter(
      (other) => !(isTraced && other.isTraced) && follows(other) && !areApart(reach, other.reach),
    );
    const causes = untraced.reduce((all, other) => union(all, [other.number]), isTraced ? traced : []);
    const previous = this.#previous;
    const isTogether = isTraced && previous?.turn === turn && !previous.hasEnded && previous.causes === causes;
    const startedWith = isTogether ? previous.startedWith : [];
    const node = {
      call,
      number,
      causes,
      turn,
      reach,
      isTraced,
      hasEnded: false,
      hasOverlapped: !!jobBefore,
      startedWith,
    };
    if (run.jobs) this.#lastOfJobs.set(run.jobs, node);
    if (run.lane) this.#lastOfLane.set(run.lane, node);
    startedWith.push(node);
    this.#previous = node;
    this.#nodes.set(number, node);
    if (this.#running.add(node).size > 1) for (const other of this.#running) other.hasOverlapped = true;
    run.defer(() => {
      node.hasEnded = true;
      this.#running.delete(node);
      if (this.#lastEnded.push(node) > MOST_CAUSES) this.#lastEnded.shift();
      if (isTraced) endCause(number);
    });

    const ended = causes.flatMap((each) => this.#nodes.get(each) ?? []).filter(({ hasEnded }) => hasEnded);
    const direct = ended.filter((one) => !ended.some((other) => other.causes.includes(one.number)));
    // Code that waits for several calls is set off by the last alone, which differs from run to run.
    const withCompany = direct.flatMap((one) => (one.startedWith.length <= MOST_CAUSES ? one.startedWith : one));
    return [...new Set(withCompany)].map((one) => one.call);
  }
}

/** Whether each call runs in a folder of the test's own, and can reach nothing of the other's. */
function areApart(one: Reach, other: Reach): boolean {
  const keepsAway = ({ cwd, roots, project }: Reach, { roots: theirs }: Reach): boolean =>
    isAmong(project?.holds(cwd) ? project.call.roots : roots, cwd) && !roots.some((root) => isAmong(theirs, root));
  return keepsAway(one, other) && keepsAway(other, one);
}
