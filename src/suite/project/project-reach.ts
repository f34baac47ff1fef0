// The rule for a project's files, as far as one call can apply it without git. docs/strict.md states it.

import type { Stats } from 'node:fs';
import { MAX_FOLLOWED } from '../../base/model/limits.js';
import { dirname, sep } from '../../base/platform/path.js';
import type { CallFiles, ProjectKnowledge } from '../../record/files/call-files.js';
import type { AuthoredVersion, FileVersion } from '../../record/files/file-versions.js';
import type { PathPatterns } from '../../record/files/path-patterns.js';
import { isWithin } from '../../replay/values/known-folders.js';
import { findInputs } from './find-inputs.js';
import type { ProjectFiles } from './project-files.js';

/**
 * - `written`: by this run of the test file.
 * - `found`: there from before it.
 * - `ignored`: there from before it, and no input unless git tracks it.
 */
export type Origin = 'written' | 'found' | 'ignored';

export interface ReachOfCall {
  files: CallFiles;
  /** The paths of the project that it names, or that `files: 'auto'` watches. */
  roots: readonly string[];
  /** Those that format 4 did not follow: its cwd, and the paths that it names in a less plain way. */
  newRoots: readonly string[];
  inputs: PathPatterns | undefined;
  exceptFiles?: PathPatterns | undefined;
}

/** Where one call may read in the project, and what it finds there. */
export class ProjectReach implements ProjectKnowledge {
  readonly project: ProjectFiles;
  readonly call: ReachOfCall;
  /** The folders of the project that were there as the call started. */
  readonly folders = new Map<string, AuthoredVersion>();
  /** The files of the project that the real tool has written. */
  readonly written = new Map<string, FileVersion>();
  /** The folders that have too many files to be followed. */
  readonly tooLarge: string[] = [];
  /** Only a call that is recorded may ask git. */
  isTracked = (_path: string): boolean => false;

  constructor(project: ProjectFiles, call: ReachOfCall) {
    this.project = project;
    this.call = call;
  }

  /** One may lie in another, and then has its files followed even if the other is not. */
  findRoots(): string[] {
    const { files, roots, newRoots, inputs } = this.call;
    const { cwd, look } = files;
    const named = inputs && this.project.holds(cwd) ? findInputs(inputs, this.project, files) : [];
    const key = `${cwd}\0${inputs?.key}`;
    return [...new Set([...roots, ...named, ...newRoots])].filter((root) => {
      if (!look.at(root)?.stats.isDirectory()) return true;
      const enters = (path: string, stats: Stats): boolean => !this.passesOver(path, stats);
      const fits = this.project.isWithinLimit(key, root, MAX_FOLLOWED.inProjectFolder, look, enters);
      if (!fits) this.tooLarge.push(root);
      return fits;
    });
  }

  /** A small ignored folder is entered, for what the tests have written there. */
  passesOver(path: string, stats: Stats, isInProject = true): boolean {
    const isFolder = stats.isDirectory();
    if (this.verdictOn(path, isFolder) === false) return true;
    return (
      isInProject &&
      isFolder &&
      (path === this.project.recordings ||
        (this.#isSpare(path, true) && !this.project.isSmall(path, this.call.files.look)))
    );
  }

  originOf(path: string, stats: Stats): Origin {
    if (!this.project.isOld(stats)) return 'written';
    return this.#isSpare(path, stats.isDirectory()) && !this.project.isFromLoading(stats) ? 'ignored' : 'found';
  }

  /** Whether the file would be an input if it were there from before the run. */
  isWanted(path: string): boolean {
    return !this.#isSpare(path, false);
  }

  /** What the option `inputs` says. */
  verdictOn(path: string, isFolder = false): boolean | undefined {
    return this.call.inputs?.verdictOn(this.call.files.cwd, path, isFolder);
  }

  /** Whether it stops being an input if the run writes it. */
  mayBeLeftOver(path: string, isFolder = false): boolean {
    if (!this.project.holds(path) || this.verdictOn(path, isFolder)) return false;
    return (
      this.project.isIgnored(path, isFolder) ||
      this.call.exceptFiles?.verdictOn(this.call.files.cwd, path, isFolder) === true
    );
  }

  isLeftOver(path: string, stats: Stats): boolean {
    return this.project.isOld(stats) && this.mayBeLeftOver(path) && !this.isTracked(path);
  }

  isOutputFolder(folder: string): boolean {
    return (
      !folder.split(sep).includes('node_modules') &&
      this.mayBeLeftOver(folder, true) &&
      this.project.isSmall(folder, this.call.files.look)
    );
  }

  holds(path: string): boolean {
    return this.project.holds(path);
  }

  /** The folders of the project on the way to a path, innermost first. */
  foldersAbove(path: string): string[] {
    const folder = dirname(path);
    return this.project.folders.isInProject(folder) && this.holds(folder) ? [folder, ...this.foldersAbove(folder)] : [];
  }

  /** Ignored, and named neither by `inputs`, nor by the call, nor through an ignored folder that the call names. */
  #isSpare(path: string, isFolder: boolean): boolean {
    if (!this.project.isIgnored(path, isFolder) || this.verdictOn(path, isFolder)) return false;
    return !this.call.files.places.some(
      ({ real, path: named }) =>
        named === path || (isWithin(real, path) && (real === path || this.project.isIgnored(real, true))),
    );
  }
}
