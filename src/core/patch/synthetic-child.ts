import type { ChildProcess } from 'node:child_process';
import type { Invocation } from '../../base/model/invocation.js';
import type { Outcome } from '../../base/model/response.js';
import { realProcess } from '../../base/platform/builtins.js';
import { fakeClock } from '../../base/platform/clock.js';
import { errorCode } from '../../base/platform/files.js';
import { onDemand } from '../../base/platform/on-demand.js';
import { errorNumber, systemError } from '../../base/platform/system-error.js';
import { closeStdio, type Program, VirtualProcess } from '../playback/virtual-process.js';
import { EventLoop } from '../streams/event-loop.js';
import { FakeClockHold } from '../streams/fake-clock-hold.js';
import { watchForTimeout } from './caller-timeout.js';
import { trace } from './diagnostics.js';
import { allocatePid, listPid, sendSignal } from './kill.js';
import { Socket } from './socket.js';
import { errorForCaller, originOf, type SpawnMethod, type SpawnOptions, startProgram } from './spawn-options.js';
import { listStdio, openEnd, toStdio } from './stdio.js';
import type { ChannelOwner, SyntheticChannel } from './synthetic-channel.js';

const channels = onDemand<typeof import('./synthetic-channel.js')>(() => require('./synthetic-channel.js'));

/** Node reports these through the 'error' event, and throws any other. */
const EMITTED_ERRORS = new Set(['EACCES', 'EAGAIN', 'EMFILE', 'ENFILE', 'ENOENT']);

/** A ChildProcess as Node's own code sees it. */
type Child = Pick<ChildProcess, 'emit'> & Record<string, unknown>;

/** Stands behind a real ChildProcess where libuv's process handle would be. */
export class SyntheticChild implements ChannelOwner {
  readonly loop: EventLoop;
  hasSpoken = false;
  readonly #child: Child;
  readonly #clockHold: FakeClockHold | undefined;
  readonly #sockets: Socket[] = [];
  #run: VirtualProcess | undefined;
  #channel: SyntheticChannel | undefined;
  #emitsClose = true;
  #referenced = true;
  #exited = false;
  #announced = false;
  #closesLeft = 1;
  #unlistPid: (() => void) | undefined;

  constructor(child: ChildProcess) {
    const clock = fakeClock();
    this.#clockHold = clock && new FakeClockHold(clock);
    this.loop = new EventLoop(() => this.#isHeld(), this.#clockHold);
    this.#child = child as unknown as Child;
  }

  spawn(options: SpawnOptions, original: SpawnMethod, call: Invocation, program: Program): number {
    const child = this.#child;
    const entries = listStdio(options.stdio, child as unknown as ChildProcess, original);
    if (entries.includes('ipc')) {
      this.#channel = new (channels().SyntheticChannel)(
        child as unknown as ChildProcess,
        entries,
        options,
        original,
        this,
      );
      this.#closesLeft++;
    }
    const ends = this.#openEnds(entries);
    disown(child._handle as Record<string | symbol, unknown>);
    child.spawnfile = options.file;
    child.spawnargs = options.args ?? [];

    let spawning = true;
    const run = new VirtualProcess(this.loop, toStdio(ends), (outcome) => {
      if (!spawning || !isFailure(outcome)) this.loop.notify(() => this.#exit(outcome));
    });
    this.#run = run;
    run.channel = this.#channel;
    run.origin = originOf(options, child as unknown as ChildProcess);
    trace('start', () => ({ process: child, options }));
    startProgram(run, options, call, program);
    spawning = false;

    const failed = run.outcome && isFailure(run.outcome) ? run.outcome : undefined;
    if (!failed) trace('end', () => ({ process: child }));
    else trace('error', () => ({ process: child, error: 'error' in failed ? failed.error : spawnErrorOf(failed) }));
    if (failed && 'spawnError' in failed && !EMITTED_ERRORS.has(failed.spawnError)) {
      child._handle = null;
      throw spawnErrorOf(failed);
    }
    const pid = failed ? undefined : (run.backing?.pid ?? allocatePid());
    child._handle = this.#createHandle(run, pid);
    child.pid = pid;
    const stdio = ends.map(({ socket }) => socket ?? null);
    [child.stdin, child.stdout, child.stderr] = stdio;
    child.stdio = stdio;

    if (failed) {
      realProcess.nextTick(() => this.#exit(failed));
      return failureNumber(failed);
    }
    this.#unlistPid = listPid(pid as number, run);
    if (run.mayStillFailToStart) this.loop.later(() => this.#announceSpawn());
    else realProcess.nextTick(() => this.#announceSpawn());
    this.loop.later(() => this.refresh());
    if (run.followsFakeClock) watchForTimeout(run, options.timeout);
    return 0;
  }

  refresh(): void {
    const held = this.#isHeld();
    this.#run?.backing?.hold(held);
    this.loop.keepAlive(held && !this.#exited && !this.#run?.outcome);
  }

  channelClosed(counts: boolean): void {
    this.#emitsClose = counts;
    this.refresh();
    this.#countClose();
  }

  #openEnds(entries: unknown[]): ReturnType<typeof openEnd>[] {
    const ends: ReturnType<typeof openEnd>[] = [];
    try {
      for (const entry of entries) {
        // One descriptor given for both stdout and stderr has one position.
        const twin = ends.length === 2 && typeof entry !== 'string' && entry === entries[1] ? ends[1] : undefined;
        ends.push(twin ?? openEnd(entry, ends.length, this));
      }
    } catch (error) {
      closeStdio(toStdio(ends));
      throw errorCode(error) === 'EBADF' ? systemError('EBADF', 'spawn') : error;
    }
    ends.forEach(({ socket }, descriptor) => {
      if (!socket) return;
      this.#sockets.push(socket);
      if (descriptor === 0) return;
      this.#closesLeft++;
      socket.on('close', () => this.#countClose());
    });
    return ends;
  }

  #createHandle(run: VirtualProcess, pid: number | undefined): object {
    const setReferenced = (referenced: boolean): void => {
      this.#referenced = referenced;
      this.refresh();
    };
    return {
      pid,
      kill: (signal: number) => (pid === undefined ? errorNumber('ESRCH') : sendSignal(run, signal)),
      ref: () => setReferenced(true),
      unref: () => setReferenced(false),
      hasRef: () => this.#referenced,
    };
  }

  #isHeld(): boolean {
    return (this.#referenced && !this.#exited) || this.#sockets.some(Socket.holds) || this.#channel?.holds === true;
  }

  #announceSpawn(): void {
    if (this.#announced) return;
    this.#announced = true;
    const { outcome, mayStillFailToStart } = this.#run as VirtualProcess;
    if (mayStillFailToStart && outcome && isFailure(outcome)) this.#child.pid = undefined;
    else this.#child.emit('spawn');
  }

  #exit(outcome: Outcome): void {
    const child = this.#child;
    // A fake clock can run the whole command before the tick that announces it.
    if (child.pid !== undefined) this.#announceSpawn();
    this.#exited = true;
    this.#unlistPid?.();
    this.loop.keepAlive(false);
    if ('signal' in outcome) child.signalCode = outcome.signal;
    else child.exitCode = 'exitCode' in outcome ? outcome.exitCode : failureNumber(outcome);
    (child.stdin as Socket | null)?.destroy();
    child._handle = null;

    if ('error' in outcome) {
      child.emit('error', errorForCaller(outcome.error, this.#run?.origin?.options ?? {}));
    } else if ('spawnError' in outcome) {
      const details = { path: child.spawnfile, spawnargs: (child.spawnargs as string[]).slice(1) };
      child.emit('error', systemError(outcome.spawnError, `spawn ${child.spawnfile}`, details));
    } else {
      child.emit('exit', child.exitCode, child.signalCode);
    }
    realProcess.nextTick(() => this.#sockets.forEach(Socket.flush));
    this.#countClose();
  }

  #countClose(): void {
    if (--this.#closesLeft > 0) return;
    this.#clockHold?.end();
    if (this.#emitsClose) this.#child.emit('close', this.#child.exitCode, this.#child.signalCode);
    this.#run?.closed?.();
  }
}

function isFailure(outcome: Outcome): boolean {
  return 'error' in outcome || 'spawnError' in outcome;
}

function spawnErrorOf(outcome: Outcome): Error {
  return systemError((outcome as { spawnError: string }).spawnError, 'spawn');
}

function failureNumber(outcome: Outcome): number {
  return errorNumber('spawnError' in outcome ? outcome.spawnError : 'ENOENT');
}

/** Node never frees a handle that was not started, so it must not keep the child and its output alive. */
export function disown(handle: Record<string | symbol, unknown>): void {
  handle.onexit = null;
  for (const symbol of Object.getOwnPropertySymbols(handle)) handle[symbol] = null;
}
