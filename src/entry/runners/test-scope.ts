import { ANY_COMMAND, commandName } from '../../base/model/command-name.js';
import { closeAll } from '../../base/model/errors.js';
import type { InterceptOptions, Interceptor } from '../../base/model/public-types.js';
import { shortHash } from '../../base/model/short-hash.js';
import { statOf } from '../../base/platform/files.js';
import { basename, dirname, join } from '../../base/platform/path.js';
import type { Scope } from '../../core/routing/registrations.js';
import { slugOf } from '../../record/write/folder-name.js';
import { sourceFile } from '../../replay/directory/locate.js';
import { continueAs, currentTest } from '../../suite/tests/current-test.js';
import type { SourceAndOptions } from '../wiring/intercept.js';
import { interceptCommand, sourceAndOptions } from '../wiring/intercept.js';

export interface ScopedTest {
  /** The runner's own object for it. */
  test: object;
  file: string;
  /** Those of its describe blocks, then its own. */
  titles: string[];
  /** Whether numbering equal titles has given it the very title of another test. */
  hasLookAlike: boolean;
}

type Intercept = (command: string, ...rest: SourceAndOptions) => Interceptor;

/** An `intercept` for one test, and the function that restores and verifies all that it has opened. */
export function openScope(scoped: ScopedTest): { intercept: Intercept; finish(): void } {
  const scope: Scope = { isCurrent: () => currentTest() === scoped.test };
  const all: Interceptor[] = [];
  const mockedFolders = new Set<string>();
  return {
    intercept(command, ...rest) {
      const [source, options] = sourceAndOptions(rest);
      // An older vitest does not let us wrap the test, so it is marked from here on.
      continueAs(scoped.test);
      const isDefault = source === undefined && typeof command === 'string' && command !== ANY_COMMAND;
      const path = isDefault ? sourceFile(defaultFolder(scoped, command, options)) : source;
      all.push(
        interceptCommand(command, path, options, {
          scope,
          isDefaultFolder: isDefault,
          mockedFolders,
          isVerifiedLater: true,
        }),
      );
      return all.at(-1) as Interceptor;
    },
    finish: () => closeAll([...all.map(({ restore }) => restore), ...all.map((each) => () => each.verify())]),
  };
}

function defaultFolder(
  { file, titles, hasLookAlike }: ScopedTest,
  command: string,
  options?: InterceptOptions,
): string {
  // The hash keeps apart the titles that differ only in what a folder name cannot hold.
  const test = `${slugOf(titles.join(' ')) || 'test'}-${shortHash(JSON.stringify(titles))}`;
  const folderOf = (name: string): string =>
    join(dirname(file), '__recordings__', basename(file), name, slugOf(commandName(command)) || 'command');
  if (!hasLookAlike) return folderOf(test);
  // 0.1.0 gave the two tests one folder, which answers until this one is recorded again.
  const records = (options?.mode ?? process.env.CLI_REPLAY_MODE)?.startsWith('record');
  const own = folderOf(`${test}-repeat`);
  return records || statOf(own) || !statOf(folderOf(test)) ? own : folderOf(test);
}
