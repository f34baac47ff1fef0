// What a busy machine and a breakpoint do to the code that calls a tool.
import diagnostics from 'node:diagnostics_channel';
import { timers } from '../../src/base/platform/builtins.js';
import { blockFor } from '../../src/base/platform/clock.js';

/** Longer than each of our short waits: for a silent stdin, a slow writer, an early close, and a process left behind. */
const LENGTHS = [35, 70, 130, 270];
const MOST_STALLS = 4;

/**
 * Runs a task, and at places that the seed picks blocks the event loop, or holds back what the task writes to a child or
 * reads from one. The real tools that we start while recording are not announced, so they are left alone.
 */
export async function withStalls(seed, task) {
  let [state, left] = [seed, MOST_STALLS];
  const draw = (count) => {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0;
    return (state >>> 16) % count;
  };
  /** In milliseconds. It is 0 for all but one in `odds`. */
  const nextDelay = (odds = 4) => (left > 0 && draw(odds) === 0 && left-- ? LENGTHS[draw(LENGTHS.length)] : 0);
  const replace = (owner, name, wrap) => {
    const value = wrap(owner[name].bind(owner));
    Object.defineProperty(owner, name, { value, configurable: true, writable: true });
  };
  const stallBeforeEvents = (emitter) =>
    replace(emitter, 'emit', (emit) => (name, ...details) => {
      if (['spawn', 'data', 'end', 'exit', 'close'].includes(name)) blockFor(nextDelay());
      return emit(name, ...details);
    });
  const delayWrites = (stdin) => {
    // A late write may find the tool gone.
    stdin.on('error', () => {});
    let held: (() => void)[] | undefined;
    let isReleasing = false;
    const release = () => {
      const calls = held;
      held = undefined;
      isReleasing = true;
      for (const call of calls) call();
      isReleasing = false;
    };
    for (const name of ['write', 'end', 'cork', 'uncork'])
      replace(stdin, name, (method) => (...details) => {
        const delay = held || isReleasing || name === 'uncork' ? 0 : nextDelay(2);
        if (delay) {
          held = [];
          timers.setTimeout(release, delay);
        }
        if (!held) return method(...details);
        const pushesBack = name === 'write' && details[0].length >= stdin.writableHighWaterMark;
        // The writer was told to wait for 'drain', which Node leaves out if the pipe takes it all at once.
        held.push(() => method(...details) && pushesBack && process.nextTick(() => stdin.emit('drain')));
        return name === 'end' ? stdin : !pushesBack;
      });
  };
  const delayReads = (output) => {
    stallBeforeEvents(output);
    replace(output, 'emit', (emit) => (name, ...details) => {
      const result = emit(name, ...details);
      const delay = name === 'data' && output.readableFlowing ? nextDelay() : 0;
      if (!delay) return result;
      output.pause();
      timers.setTimeout(() => output.resume(), delay);
      return result;
    });
  };
  const onChild = ({ process: child }) =>
    // Whichever `spawn` the prototype has by then: Node's, or our patch.
    replace(child, 'spawn', () => (options) => {
      blockFor(nextDelay());
      const result = Object.getPrototypeOf(child).spawn.call(child, options);
      stallBeforeEvents(child);
      if (child.stdin) delayWrites(child.stdin);
      for (const output of [child.stdout, child.stderr]) if (output) delayReads(output);
      blockFor(nextDelay());
      return result;
    });
  diagnostics.subscribe('child_process', onChild);
  try {
    return await task();
  } finally {
    left = 0;
    diagnostics.unsubscribe('child_process', onChild);
  }
}
