import { fs, realProcess } from '../../base/platform/builtins.js';
import type { Cancel } from '../../base/platform/clock.js';
import { moveFakeClock } from '../../base/platform/fake-timers.js';
import { processTime } from '../../base/platform/file-clock.js';
import { moveFileTimes } from '../../base/platform/move-time.js';
import { followClock, TestClock } from '../../base/platform/test-clock.js';
import { currentTest } from './current-test.js';

/** Gives the running code the clock of its test or hook. `Date` is left alone until one of them has a clock. */
export class SuiteClocks {
  /** By the runner's object for each test that is running, and for each block whose hook is. */
  readonly #running = new Map<object, TestClock | undefined>();
  /** For a file that makes calls as it loads, until its first test or hook. */
  #outside: TestClock | undefined;
  /** For all the rest, while `update` has the clock ahead. */
  #ahead: TestClock | undefined;
  #stopDate: Cancel | undefined;
  #stopFiles: Cancel | undefined;

  /** The files move too, as they will have by then. A test that compares `Date` with them then needs no other clock. */
  goAhead(files: TestClock['files']): void {
    if (!files || this.#stopFiles) return;
    this.#ahead = new TestClock(processTime() + files[1], files);
    this.#stopFiles = moveFileTimes(fs.statSync(realProcess.execPath), ...files);
    this.#follow(this.#ahead);
  }

  enter(owner: object, clock: TestClock | undefined): void {
    this.#outside = undefined;
    this.#running.set(owner, clock);
    this.#follow(clock ?? this.#ahead);
  }

  enterOutside(clock: TestClock | undefined): void {
    this.#outside = clock;
    this.#follow(clock ?? this.#ahead);
  }

  /** Returns whether it had a clock of its own. */
  leave(owner: object): boolean {
    const clock = this.#running.get(owner);
    this.#running.delete(owner);
    return clock !== undefined;
  }

  stop(): void {
    this.#stopDate?.();
    this.#stopFiles?.();
    this.#stopFiles = undefined;
  }

  resume(): void {
    this.goAhead(this.#ahead?.files);
  }

  #follow(clock: TestClock | undefined): void {
    if (clock) this.#stopDate = followClock(this.#current);
    if (this.#stopDate) moveFakeClock(clock?.offset ?? 0);
  }

  readonly #current = (): TestClock | undefined => {
    const mark = currentTest();
    const [only, second] = this.#running.keys();
    const owner = mark && this.#running.has(mark) ? mark : second ? undefined : only;
    return (owner ? this.#running.get(owner) : this.#outside) ?? this.#ahead;
  };
}
