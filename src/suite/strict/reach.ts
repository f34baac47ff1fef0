import { linkStatOf, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { dirname, join, resolve, sep } from '../../base/platform/path.js';
import type { CallFiles } from '../../record/files/call-files.js';
import { isWithin } from '../../replay/values/known-folders.js';
import type { SuiteCommand } from '../index-file/suite-command.js';
import type { ProjectFiles } from '../project/project-files.js';
import { ProjectReach } from '../project/project-reach.js';

/** Where one call may read. */
export interface Reach {
  cwd: string;
  /** Real paths. Only one of the project may lie inside another. */
  roots: string[];
  /** The paths that the call names. */
  named: ReadonlySet<string>;
  files: CallFiles;
  /** Undefined where it has nothing to do with the project. */
  project: ProjectReach | undefined;
  /** False for a test that is replayed from a recording of format 4 or older, which knew nothing of git. */
  isByRule: boolean;
}

const LONGEST_LIST = 1024;

export interface ReachHome {
  readonly project: ProjectFiles;
  readonly testFile: string | undefined;
}

export function reachOf(
  files: CallFiles,
  args: readonly string[],
  home: ReachHome,
  { inputs, exceptFiles }: SuiteCommand['settings'],
  isByRule: boolean,
): Reach {
  const { cwd, watches, places } = files;
  const { folders, root, workspace } = home.project;
  // The rest of the machine is not the test's. Nor is `test` in `npm test` a folder, or `.` all of a project.
  const isInProject = (path: string): boolean =>
    (isWithin(root, path) || isWithin(workspace, path)) &&
    ![root, workspace, home.testFile ?? ''].some((own) => isWithin(path, own)) &&
    !path.split(sep).includes('node_modules');
  const paths = [...new Set(watches.map(({ folder, path }) => join(folder, path)))].filter(
    (path) => folders.isScratch(path) || isInProject(path),
  );
  const temporary = paths.filter((path) => folders.isTemporary(path));
  const own = paths.filter((path) => !folders.isTemporary(path));
  const concernsProject = inputs || home.project.holds(cwd) || places.some(({ path }) => home.project.holds(path));
  const newRoots = [...args.flatMap(otherNamesIn).map((name) => resolve(cwd, name)), cwd].filter(
    (path) => isInProject(path) && !folders.isTemporary(path) && tolerate(UNREACHABLE, () => linkStatOf(path)),
  );
  const project = concernsProject
    ? new ProjectReach(home.project, { files, roots: own, newRoots, inputs, exceptFiles })
    : undefined;
  if (isByRule) files.project = project;
  const roots =
    isByRule && project
      ? [...outermost(temporary), ...project.findRoots().filter((path) => !isGitsBulk(path))]
      : outermost(paths);
  return { cwd, roots, named: new Set(places.map(({ path }) => path)), files, project, isByRule };
}

/** What `-f a.yaml,b.yaml`, `@options` and `-Iinclude` may name, and the folder of a wildcard that the tool expands. */
function otherNamesIn(word: string): string[] {
  if (word.length > LONGEST_LIST || /[\0\n]/.test(word)) return [];
  const value = word.replace(/^[^=,]*=/, '');
  const items = value.includes(',') ? value.split(',') : [];
  const parts = [/(?<=^@).+/, /(?<=^-[A-Z])\w+$/, /^[^*?]+(?=[\\/][^\\/]*[*?])/].map(
    (form) => form.exec(value)?.[0] ?? '',
  );
  return [...items, ...parts].filter(Boolean);
}

/** No walk follows what a tool writes there, so a call that names such a file would take it for the code's. */
export function isGitsBulk(path: string): boolean {
  return /(?:^|[\\/])\.git[\\/](?:(?:objects|logs)[\\/]|hooks[\\/].*\.sample$)/.test(path);
}

export function isAmong(roots: readonly string[], path: string): boolean {
  return roots.some((root) => isWithin(root, path));
}

export function outermost(paths: readonly string[]): string[] {
  const all = new Set(paths);
  const isCovered = (path: string): boolean =>
    path !== dirname(path) && (all.has(dirname(path)) || isCovered(dirname(path)));
  return [...all].filter((path) => !isCovered(path));
}
