import { basename } from '../../base/platform/path.js';
import type { ScannedChange } from '../files/file-snapshot.js';

/** When files are looked at: as the tool's output arrives, before the caller acts again, or to describe the whole call. */
export type Moment = 'reply' | 'caller' | 'end';

/** A reply of more pieces is a stream, and a look at the files for each would slow it down. */
const MOST_LOOKS_IN_A_REPLY = 8;

/**
 * For a server that is given paths on stdin. Code often deletes those files once it has its reply, and a replay that
 * deleted them ahead of that reply would make the code fail.
 */
export class SessionFiles {
  #looks = 0;
  /** Whether the files were looked at when the latest output came. */
  #isSettled = false;
  #unanswered = '';
  #held: ScannedChange[] = [];

  hear(input: Buffer): void {
    this.#looks = 0;
    this.#unanswered += input.toString();
  }

  /** Call for each piece of output. Returns whether to look at the files now. */
  replied(): boolean {
    this.#unanswered = '';
    this.#isSettled = this.#looks++ < MOST_LOOKS_IN_A_REPLY;
    return this.#isSettled;
  }

  /**
   * The changes to store now. A deletion that came after a reply waits for the next one, where it is harmless whoever
   * made it. With no further reply, it is the tool's only if the last request names the file.
   */
  due(changes: ScannedChange[], moment: Moment, isFromInput: (path: string) => boolean): ScannedChange[] {
    if (moment === 'reply' || !this.#isSettled)
      return [...(moment === 'end' ? this.#held : this.#held.splice(0)), ...changes];
    const isDoubtful = ({ stats, absolute }: ScannedChange): boolean => !stats && isFromInput(absolute);
    const rest = changes.filter((change) => !isDoubtful(change));
    // What is there again has no deletion to wait for.
    const held = [...this.#held, ...changes.filter(isDoubtful)].filter(
      (gone) => !rest.some(({ absolute }) => absolute === gone.absolute),
    );
    if (moment === 'end')
      return [...held.filter(({ absolute }) => this.#unanswered.includes(basename(absolute))), ...rest];
    this.#held = held;
    return rest;
  }
}
