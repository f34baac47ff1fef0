import { showArgument } from '../../base/model/display.js';
import { closeAll, explain, failure } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import { atExit } from '../../base/platform/at-exit.js';
import { fs, os, WINDOWS } from '../../base/platform/builtins.js';
import { removeTree, statOf } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { stubRoot } from '../../base/platform/stub-root.js';
import type { Answerer } from '../../core/playback/virtual-process.js';
import { VirtualProcess } from '../../core/playback/virtual-process.js';
import { neutralContext } from '../../core/streams/event-loop.js';
import { holdWorker } from '../real-process/worker-lifetime.js';
import { RoamingLoop } from '../streams/roaming-loop.js';
import { withoutClock } from './child-clock.js';
import { openFifoTransport } from './fifo-server.js';
import { reportInShell, toShellEnding } from './shell-ending.js';
import { openSocketTransport } from './socket-server.js';
import type { Accept, Transport } from './stub-call.js';

/** A path that a shell line and PATH can hold as it is. */
const PLAIN_FOLDER = /^\/[\w./-]*$/;

let current: Stubs | undefined;

/** The stubs of this process, in a folder that only this user can enter. They last while anything holds them. */
export class Stubs {
  readonly folder: string;
  readonly transport: Transport;
  readonly loop: RoamingLoop;
  /** Who answers the stubs of each route. */
  readonly routes = new Map<string, Answerer>();
  readonly #cleanups: (() => void)[] = [];
  #holders = 0;

  /** Call `hold` on the result. */
  static open(): Stubs {
    // A test may have emptied the temporary folder.
    if (!current || !statOf(current.folder)) current = new Stubs();
    return current;
  }

  private constructor() {
    try {
      const temporary = os.tmpdir();
      this.folder = fs.mkdtempSync(join(WINDOWS || PLAIN_FOLDER.test(temporary) ? temporary : '/tmp', 'cli-replay-'));
      this.#cleanups.push(
        () => removeTree(this.folder),
        atExit(() => this.#close()),
        holdWorker(),
      );
      this.loop = new RoamingLoop();
      this.#cleanups.push(() => this.loop.close());
      this.transport = (WINDOWS ? openSocketTransport : openFifoTransport)(this.folder, this.loop, this.#accept);
      this.#cleanups.push(this.transport.close);
    } catch (error) {
      this.#close();
      throw explain(error, 'cannot set up the stubs');
    }
    stubRoot.path = this.folder;
  }

  /** Returns the release. */
  hold(): () => void {
    let isHeld = true;
    this.#holders++;
    return () => {
      if (isHeld && --this.#holders === 0) this.#close();
      isHeld = false;
    };
  }

  #close(): void {
    if (current === this) [current, stubRoot.path] = [undefined, undefined];
    try {
      closeAll(this.#cleanups.splice(0).reverse());
    } catch {
      // Every step has been tried. At worst a temporary folder stays, which is no reason to fail a test.
    }
  }

  readonly #accept: Accept = ({ route, call, stdio, umask, exit }) => {
    const release = this.hold();
    const run = new VirtualProcess(this.loop, stdio, (outcome) => exit(toShellEnding(outcome), release));
    run.inPipeline = true;
    run.signalsMayMerge = true;
    run.launch = { umask, viaShell: true };
    run.defer((outcome) => reportInShell(outcome, stdio.stderr));
    const answer = (): void => {
      const answerer = this.routes.get(route);
      if (!answerer) throw hasEnded(call);
      answerer(run, { ...call, env: withoutClock(call.env) });
    };
    // Not at once: a sync answer that reads stdin needs the transport to go on receiving.
    this.loop.later(() => neutralContext.runInAsyncScope(() => run.proceed(answer)));
    return (signal) => run.signal(signal);
  };
}

export function hasEnded({ file }: Invocation): Error {
  return failure('MISS', `${showArgument(file)} was not run: the test that made its stub has ended.`);
}
