import { basename, dirname, join } from 'node:path';
import { sourceFile } from '../directory/locate.js';
import { slugOf } from '../directory/write/folder-name.js';
import { shortHash } from '../directory/write/owner.js';
import { openInterceptor } from '../interceptor/interceptor.js';
import { commandName } from '../model/command-name.js';
import { closeAll } from '../model/errors.js';
import type { InterceptOptions, Interceptor } from '../model/public-types.js';
import { statOf } from '../platform/files.js';
import type { Scope } from '../routing/registrations.js';
import { continueAs, currentTest } from '../suite/current-test.js';

/** The interceptors of one test. */
export class TestScope implements Scope {
  readonly #test: object;
  readonly #file: string;
  readonly #titles: string[];
  readonly #hasLookAlike: boolean;
  readonly #interceptors: Interceptor[] = [];

  /** `titles` name the test: those of its suites, then its own. */
  constructor(test: object, file: string, titles: string[], hasLookAlike: boolean) {
    this.#hasLookAlike = hasLookAlike;
    this.#test = test;
    this.#file = file;
    this.#titles = titles;
  }

  isCurrent(): boolean {
    return currentTest() === this.#test;
  }

  intercept(command: string, source?: string | URL, options?: InterceptOptions): Interceptor {
    // Where the runner could not wrap the test, its body takes on the mark here, for all that follows.
    continueAs(this.#test);
    const isDefault = source === undefined && typeof command === 'string';
    const path = isDefault ? sourceFile(this.#defaultFolder(command, options)) : source;
    const interceptor = openInterceptor(command, path, options, { scope: this, mayBeAbsent: isDefault });
    this.#interceptors.push(interceptor);
    return interceptor;
  }

  finish(): void {
    const all = this.#interceptors;
    closeAll([...all.map(({ restore }) => restore), ...all.map((interceptor) => () => interceptor.verify())]);
  }

  #defaultFolder(command: string, options: InterceptOptions | undefined): string {
    // The hash keeps apart the titles that differ only in what a folder name cannot hold.
    const test = `${slugOf(this.#titles.join(' ')) || 'test'}-${shortHash(JSON.stringify(this.#titles))}`;
    const folderOf = (name: string): string =>
      join(
        dirname(this.#file),
        '__recordings__',
        basename(this.#file),
        name,
        slugOf(commandName(command)) || 'command',
      );
    if (!this.#hasLookAlike) return folderOf(test);
    // 0.1.0 gave the two tests one folder, which answers until this one is recorded again.
    const records = (options?.mode ?? process.env.CLI_REPLAY_MODE)?.startsWith('record');
    const own = folderOf(`${test}-repeat`);
    return records || statOf(own) || !statOf(folderOf(test)) ? own : folderOf(test);
  }
}
