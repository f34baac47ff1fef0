import type { Stats } from 'node:fs';
import type { Invocation } from '../../base/model/invocation.js';
import { fileIdentity, realPathOf } from '../../base/platform/files.js';
import { stubRoot } from '../../base/platform/stub-root.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import { type NamedPlace, namedPlaces } from '../../replay/files/named-places.js';
import type { KnownFolders } from '../../replay/values/known-folders.js';
import { TreeLook } from './tree-look.js';
import { automaticWatches, type Watch } from './watched-places.js';

/** What the owner of the recordings knows of its project, so that a recording is the same whether or not the tests have run before. */
export interface ProjectKnowledge {
  holds(path: string): boolean;
  /** Whether git ignores the file, and an earlier run may have left it. */
  isLeftOver(path: string, stats: Stats): boolean;
  /** Whether git ignores the folder, which the run would then make itself in a fresh checkout. */
  isOutputFolder(folder: string): boolean;
}

/** Where one call's files are, and the latest look at them. Recording and `strict` both go by it. */
export class CallFiles {
  /** Real. */
  readonly cwd: string;
  readonly places: NamedPlace[];
  readonly watches: Watch[];
  /** From before the call, until `lookAgain`. */
  look = new TreeLook();
  /** The paths and file identities that change while the tool runs, and are not its work. */
  readonly notTheTools: Set<string | undefined>;
  /** The paths whose changes have gone into its recording, each with whether it is there afterwards. */
  readonly recorded = new Map<string, boolean>();
  project: ProjectKnowledge | undefined;

  constructor(run: VirtualProcess, call: Invocation, variableNames: readonly string[], folders: KnownFolders) {
    const { stdout, stderr } = run.stdio;
    this.cwd = realPathOf(call.cwd);
    this.places = namedPlaces(call, variableNames, folders);
    this.watches = automaticWatches(this.cwd, this.places, folders);
    const unopened = run.unopenedOutputs?.emptied ?? [];
    this.notTheTools = new Set([...run.peerOutputs, ...unopened, stubRoot.path, stdout.identity, stderr.identity]);
  }

  lookAgain(): TreeLook {
    this.look = new TreeLook();
    return this.look;
  }

  isNotTheTools(path: string, stats: Stats): boolean {
    return this.notTheTools.has(path) || this.notTheTools.has(fileIdentity(stats));
  }
}
