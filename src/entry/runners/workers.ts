// A runner without an adapter may run its tests in workers, as Playwright does, and never read their exit codes. So they
// leave notes in a folder, and the runner's own process, whose exit code is the verdict, acts on them as it ends.

import { failure } from '../../base/model/errors.js';
import { shortHash } from '../../base/model/short-hash.js';
import { shortPath } from '../../base/model/short-path.js';
import { builtin, fs, os, realProcess } from '../../base/platform/builtins.js';
import { namesIn, readFile, removeTree, replaceFile, statOf, tolerate } from '../../base/platform/files.js';
import { basename, isAbsolute, join } from '../../base/platform/path.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { currentPlan, sendEvent } from '../../suite/channel/update-channel.js';
import { contentFolder, type SuiteIndex, type SuitePart } from '../../suite/index-file/suite-index.js';
import { listenForProcessFailures } from '../../suite/tests/process-end.js';

const VARIABLE = 'CLI_REPLAY_WORKERS';
const RUN_FAILED =
  'The run failed, and its runner does not say for which test. If that was a miss in another file, run update --all.';

/** For the runner's own process. The folder is made by the first worker that has something to say. */
export function expectWorkers(): string {
  const folder = join(os.tmpdir(), `cli-replay-workers-${realProcess.pid}-${Math.random().toString(36).slice(2)}`);
  realProcess.env[VARIABLE] = folder;
  return folder;
}

/** Takes back what the workers have recorded, unless the run has passed. Returns the errors that must fail it. */
export function settleWorkers(folder: string, hasPassed: boolean): Error[] {
  const names = namesIn(folder);
  const read = (path: string): string => readFile(path).toString();
  const errors = names.flatMap((name) => (name.startsWith('failed-') ? new Error(read(join(folder, name))) : []));
  const hasFailed = !hasPassed || errors.length > 0;
  for (const backup of names.flatMap((name) => (/^index-\w+$/.test(name) ? join(folder, name) : []))) {
    const index = read(join(backup, 'path'));
    const versions = namesIn(backup).filter((name) => name.startsWith('saved-'));
    if (!hasFailed && versions.length <= 1) continue;
    for (const path of [index, contentFolder(index)]) removeTree(path);
    copyRecording(join(backup, 'before', basename(index)), index);
    const reason = hasFailed
      ? RUN_FAILED
      : `Several workers made different calls for ${shortPath(index)}, so none of them is kept. Run with one worker.`;
    if (!hasFailed) errors.push(failure('UNSUPPORTED', reason));
    const plan = currentPlan();
    if (plan) sendEvent(plan, { type: 'taken back', index, reason });
  }
  removeTree(folder);
  return errors;
}

/** The side of one worker. */
export class WorkerNotes {
  readonly #folder = realProcess.env[VARIABLE];
  #failures = 0;

  constructor() {
    const leaveNote = ({ message }: Error): void =>
      replaceFile(this.#path(`failed-${realProcess.pid}-${this.#failures++}`), message);
    if (this.#folder) listenForProcessFailures(leaveNote);
  }

  /** The first worker to come keeps the index as it is, before any of them has saved. */
  beforeRecording(index: string): void {
    if (!this.#folder)
      throw failure(
        'USAGE',
        "to record in a runner's workers, call interceptSuite in a file that the runner's own process loads too, such as its config.",
      );
    const draft = fs.mkdtempSync(this.#path('draft-'));
    replaceFile(join(draft, 'path'), index);
    copyRecording(index, join(draft, 'before', basename(index)));
    tolerate(['EEXIST', 'ENOTEMPTY', 'EPERM'], () => fs.renameSync(draft, this.#backupOf(index)));
  }

  /** Workers that have made the same calls, as in a fixture of each, overwrite nothing of value. */
  afterRecording(index: SuiteIndex, part: SuitePart): void {
    const calls = [index.stored(part) ?? []].flat() as JsonObject[];
    const gist = calls.map(({ command, args, input, exit_status, stdout, stderr }) => [
      command,
      args,
      input,
      exit_status,
      stdout,
      stderr,
    ]);
    fs.mkdirSync(join(this.#backupOf(index.file), `saved-${shortHash(JSON.stringify(gist), 20)}`), { recursive: true });
  }

  #backupOf(index: string): string {
    return this.#path(`index-${shortHash(index, 20)}`);
  }

  #path(name: string): string {
    fs.mkdirSync(this.#folder as string, { recursive: true, mode: 0o700 });
    return join(this.#folder as string, name);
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

function copyRecording(from: string, to: string): void {
  const { cpSync } = builtin('fs');
  if (statOf(from)) cpSync(from, to);
  if (statOf(contentFolder(from))) cpSync(contentFolder(from), contentFolder(to), { recursive: true });
}
