import { dirname, posix, resolve } from '../../base/platform/path.js';
import { argsOf } from '../../replay/directory/entry.js';
import { ANY } from '../../replay/values/digest.js';
import { escaped } from '../../replay/values/substitutions.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { ProjectFiles } from './project-files.js';

/** One recording's word on who writes a path of the project. */
export interface KnownWrite {
  by: 'code' | 'tool';
  /** For what is in its list of leftovers: a hash, `folder` for one that the tool makes, or `varies` for all in it. */
  leftover?: string;
  /** Whether it is the recording of another test file, which may be running now. */
  isOthers: boolean;
  /** Whether the call that wrote it has its name in an argument. */
  isNamed?: boolean;
}

/** What the recordings of a folder say that the tests and their tools write in the project. */
export class KnownWrites {
  readonly #writes = new Map<string, KnownWrite[]>();
  /** For the names that have `{{*}}` in them. */
  readonly #patterns: [RegExp, KnownWrite][] = [];

  constructor(project: ProjectFiles, calls: Iterable<readonly [call: SuiteCall, isOthers: boolean]>) {
    for (const [{ identity, answer, checks }, isOthers] of calls) {
      if (!checks?.project) continue;
      for (const { folder = identity.cwd, path, type } of answer.files)
        if (type !== 'deleted')
          this.#add(project.pathOf(path, folder), {
            by: 'tool',
            isOthers,
            isNamed: argsOf(identity).some((word) => word.split(/[\\/=]/).at(-1) === posix.basename(path)),
            ...(type === 'folder' && { leftover: type }),
          });
      for (const [name, stored] of checks.inputs)
        if (stored && !stored.found) this.#add(project.pathOf(name, identity.cwd), { by: 'code', isOthers });
      for (const [name, leftover] of checks.project.leftovers.entries)
        this.#add(resolve(project.root, name), { by: 'tool', leftover, isOthers });
    }
  }

  of(path: string): KnownWrite[] {
    const fitting = this.#patterns.flatMap(([pattern, write]) => (pattern.test(path) ? write : []));
    return [...(this.#writes.get(path) ?? []), ...fitting];
  }

  /** Those of the path, and of each folder above it. */
  around(path: string): KnownWrite[] {
    return [...this.of(path), ...(path === dirname(path) ? [] : this.around(dirname(path)))];
  }

  #add(path: string | undefined, write: KnownWrite): void {
    if (path?.includes(ANY))
      this.#patterns.push([new RegExp(`^${path.split(ANY).map(escaped).join('[^\\\\/]+')}$`), write]);
    else if (path && !this.#writes.get(path)?.push(write)) this.#writes.set(path, [write]);
  }
}
