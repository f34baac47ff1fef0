// Which calls the running code has waited for. A later start is no evidence of that, since independent chains of calls
// take turns by chance. So while recording, each callback and promise inherits the calls that led up to it.

import { builtin } from '../../base/platform/builtins.js';

/** The numbers of some calls, newest first. */
export type Causes = readonly number[];

/** An older call is almost always a cause of one of these. */
export const MOST_CAUSES = 16;
const NONE: Causes = [];

const inherited = new WeakMap<object, Causes>();
/** The promise that a continuation waits for, and the one that it may help to settle, as in Promise.all. */
const continuations = new WeakMap<object, { parent: object; combined: object | undefined }>();
/** For such a combined promise, the causes of the continuations that have run. */
const gathered = new WeakMap<object, Causes>();
const running = { causes: NONE, combined: undefined as object | undefined, depth: 0, turn: 0 };
let calls = 0;
let followers = 0;
let stopHooks: (() => void) | undefined;

/** Call before the tests start, as a promise that is older passes nothing on. Returns the function that stops it. */
export function followCauses(): () => void {
  if (followers++ === 0) stopHooks = startHooks();
  let isFollowing = true;
  return () => {
    if (isFollowing && --followers === 0) stopHooks?.();
    isFollowing = false;
  };
}

export function isFollowingCauses(): boolean {
  return followers > 0;
}

function startHooks(): () => void {
  const { createHook, executionAsyncResource } = builtin('async_hooks');
  let newest: object | undefined;
  const stopPromiseHooks = builtin('v8').promiseHooks.createHook({
    init(promise, parent: Promise<unknown> | undefined) {
      if (parent) continuations.set(promise, { parent, combined: newest });
      else newest = promise;
    },
    settled(promise) {
      if (promise === running.combined) running.causes = union(running.causes, gathered.get(promise));
      inherited.set(promise, running.causes);
    },
  });
  const hook = createHook({
    init(_id, _type, _trigger, resource) {
      inherited.set(resource, running.causes);
    },
    before() {
      const resource = executionAsyncResource();
      const { parent, combined } = continuations.get(resource) ?? {};
      const causes = union(inherited.get(resource), parent && inherited.get(parent));
      // A callback that runs inside another owes its run to that one too.
      running.causes = running.depth++ > 0 ? union(running.causes, causes) : causes;
      running.combined = combined;
      if (combined) gathered.set(combined, union(gathered.get(combined), causes));
      if (!parent && running.depth === 1) running.turn++;
    },
    after() {
      running.depth = Math.max(0, running.depth - 1);
    },
  }).enable();
  return () => {
    stopPromiseHooks();
    hook.disable();
  };
}

/** For a call that is starting. `events` is the async resource in which its caller will hear from it, if it has one. */
export function startCause(events: object | undefined): { number: number; causes: Causes; turn: number } {
  const number = ++calls;
  if (events) inherited.set(events, union(inherited.get(events), [number]));
  return { number, causes: running.causes, turn: running.turn };
}

/** All that happens from here on, as the call ends, has waited for it. */
export function endCause(number: number): void {
  running.causes = union(running.causes, [number]);
}

export function union(one: Causes = NONE, other: Causes = NONE): Causes {
  if (one === other || other.every((number) => one.includes(number))) return one;
  if (one.every((number) => other.includes(number))) return other;
  return [...new Set([...one, ...other])].sort((left, right) => right - left).slice(0, MOST_CAUSES);
}
