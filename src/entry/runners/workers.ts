// A runner without an adapter may run its tests in workers, as Playwright does, and never read their exit codes. So they
// leave notes in a folder, and the runner's own process, whose exit code is the verdict, acts on them as it ends.

import { failure } from '../../base/model/errors.js';
import { groupBy } from '../../base/model/group-by.js';
import { shortPath } from '../../base/model/short-path.js';
import { builtin, fs, os, realProcess } from '../../base/platform/builtins.js';
import { namesIn, readFile, removeTree, replaceFile, statOf } from '../../base/platform/files.js';
import { basename, isAbsolute, join } from '../../base/platform/path.js';
import { currentPlan, sendEvent } from '../../suite/channel/update-channel.js';
import { SuiteIndex } from '../../suite/index-file/suite-index.js';
import { saving } from '../../suite/tests/parts.js';
import { listenForProcessFailures } from '../../suite/tests/process-end.js';
import type { Plan } from '../../suite/update/update-step.js';

const VARIABLE = 'CLI_REPLAY_WORKERS';

/** The copy of an index that one worker records into. */
interface Draft {
  file: string;
  index: string;
  testFile: string | undefined;
}

/** For the runner's own process. The folder is made by the first worker that has something to say. */
export function expectWorkers(): string {
  const folder = join(os.tmpdir(), `cli-replay-workers-${realProcess.pid}-${Math.random().toString(36).slice(2)}`);
  realProcess.env[VARIABLE] = folder;
  return folder;
}

/** Takes over what the workers have recorded, if the run has passed. Returns the errors that must fail it. */
export function settleWorkers(folder: string, hasPassed: boolean): Error[] {
  const notesOf = (kind: string): string[] =>
    namesIn(folder).flatMap((name) =>
      name.startsWith(kind) && statOf(join(folder, name, 'note'))
        ? readFile(join(folder, name, 'note')).toString()
        : [],
    );
  const errors = notesOf('failed').map((message) => new Error(message));
  const drafts = notesOf('draft').map((text) => JSON.parse(text) as Draft);
  const hasFailed = !hasPassed || errors.length > 0;
  const plan = currentPlan<Plan>();
  for (const [index, versions] of groupBy(drafts, (draft) => draft.index)) {
    const reason = hasFailed ? whyNotAfterFailure(plan) : takeOver(index, versions);
    if (reason && !hasFailed) errors.push(failure('UNSUPPORTED', reason));
    if (reason && plan) sendEvent(plan, { type: 'taken back', index, reason });
  }
  removeTree(folder);
  return errors;
}

function whyNotAfterFailure(plan: Plan | undefined): string {
  const cure = plan?.records === 'all' ? '' : ' If that was a miss in another file, run update --all.';
  return `The run failed, and its runner does not say for which test.${cure}`;
}

/** Returns why it cannot. Workers that have made the same calls, as in a fixture of each, can share one recording. */
function takeOver(index: string, drafts: readonly Draft[]): string | undefined {
  const { copyParts, kindOfCall, removeParts } = saving();
  // `update` has the notes of the one that saved last.
  const savedAt = ({ file }: Draft): number => statOf(file)?.mtimeMs ?? 0;
  const versions = drafts.toSorted((a, b) => savedAt(b) - savedAt(a)).map(({ file }) => SuiteIndex.open(file));
  const callsIn = (version: SuiteIndex): string =>
    version.parts.flatMap((part) => version.calls(part).map(({ raw }) => kindOfCall(raw.command, raw.args))).join();
  if (new Set(versions.map(callsIn)).size > 1)
    return `Several workers made different calls for ${shortPath(index)}, so none of them is kept. Run with one worker and one project.`;
  const [from, current] = [versions[0] as SuiteIndex, SuiteIndex.open(index)];
  const changed = from.parts.filter(
    (part) => JSON.stringify(from.stored(part)) !== JSON.stringify(current.stored(part)),
  );
  if (changed.length > 0)
    copyParts(
      index,
      drafts[0]?.testFile,
      changed.map((part) => ({ from, part, title: part.title })),
    );
  const gone = current.parts.filter((part) => !from.stored(part));
  if (gone.length > 0) removeParts(index, gone);
  return undefined;
}

/** The side of one worker. */
export class WorkerNotes {
  static get hasReader(): boolean {
    return realProcess.env[VARIABLE] !== undefined;
  }

  readonly #folder = realProcess.env[VARIABLE];

  constructor() {
    if (this.#folder)
      listenForProcessFailures(({ message }) => replaceFile(join(this.#newFolder('failed'), 'note'), message));
  }

  readonly draftOf = (index: string, testFile: string | undefined): string => {
    const folder = this.#newFolder('draft');
    const draft: Draft = { file: join(folder, basename(index)), index, testFile };
    saving().copyIndex(index, draft.file);
    replaceFile(join(folder, 'note'), JSON.stringify(draft));
    return draft.file;
  };

  #newFolder(kind: string): string {
    fs.mkdirSync(this.#folder as string, { recursive: true, mode: 0o700 });
    return fs.mkdtempSync(join(this.#folder as string, `${kind}-`));
  }
}

/** The file of the project that is outermost on the stack. In a worker, that is the test file which the runner has called. */
export function callingFile(): string | undefined {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const keepFrames = (_error: Error, frames: NodeJS.CallSite[]): NodeJS.CallSite[] => frames;
  Object.assign(Error, { prepareStackTrace: keepFrames, stackTraceLimit: Number.POSITIVE_INFINITY });
  const frames = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return frames
    .map((frame) => frame.getFileName() ?? '')
    .map((name) => (name.startsWith('file:') ? builtin('url').fileURLToPath(name) : name))
    .findLast((path) => isAbsolute(path) && !/[\\/]node_modules[\\/]/.test(path));
}
