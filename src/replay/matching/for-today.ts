// What turns a stored answer into one call's: today's values for its labels, and a guard for its changes to files.

import { isUnder } from '../../base/model/relative-path.js';
import type { FileChange, Filter, Response, Step } from '../../base/model/response.js';
import { realPathOf } from '../../base/platform/files.js';
import type { Index } from '../directory/entry.js';
import { applyFileChanges } from '../files/file-changes.js';
import type { GuardedCall } from '../files/file-guard.js';
import { FileGuard } from '../files/file-guard.js';
import { filler } from '../values/fill.js';
import { filterWhole } from '../values/replacer.js';
import { holdsNumberedLabel } from '../values/template.js';
import type { Decision } from './decision.js';
import type { PlayOptions } from './to-response.js';

type MakeFilter = () => Filter;

/** `first` filters each output before its labels are filled in. */
export function responseForToday(
  decision: Decision,
  guarded: GuardedCall & { options: PlayOptions },
  index: Index,
  first: MakeFilter | undefined,
): Response {
  const { answer, entry, inFolder, response } = decision;
  const { call, options, rules } = guarded;
  const moved =
    !inFolder && entry.cwd && holdsNumberedLabel(entry.cwd) ? { from: entry.cwd, to: realPathOf(call.cwd) } : undefined;
  const fill = filler(answer, { values: rules.values, bindings: () => decision.bindings, moved });
  const filter = first && fill ? () => chained(first(), fill()) : (first ?? fill);
  return withFilter(response, filter, options.files, new FileGuard(guarded, index));
}

function chained(first: Filter, second: Filter): Filter {
  return {
    push: (chunk) => second.push(first.push(chunk)),
    flush: () => Buffer.concat([second.push(first.flush()), second.flush()]),
  };
}

/** What a session expects to read is left in stored form. */
function withFilter(
  response: Response,
  filter: MakeFilter | undefined,
  watched: PlayOptions['files'],
  guard: FileGuard,
): Response {
  const fill = (text: string): string => (filter ? filterWhole(filter(), Buffer.from(text)).toString() : text);
  const fillChange = (change: FileChange): FileChange => {
    const where = { path: fill(change.path), folder: change.folder && fill(change.folder) };
    if (change.type === 'link') return { ...change, ...where, target: fill(change.target) };
    if (change.type !== 'file' || !filter) return { ...change, ...where };
    const write = (output: (chunk: Buffer) => void): void => {
      const filling = filter();
      change.write((chunk) => output(filling.push(chunk)));
      output(filling.flush());
    };
    return { ...change, ...where, write };
  };
  const isWanted = ({ path, folder }: FileChange): boolean =>
    !Array.isArray(watched) || (folder === undefined && watched.some((allowed) => isUnder(allowed, path)));
  const steps = response.steps.map((step): Step => {
    if (step.kind === 'write') return { ...step, filter };
    if (step.kind !== 'files') return step;
    // Filled in when the step plays, by which time a session has learned its values.
    return { apply: () => applyFileChanges(step.changes.map(fillChange).filter(isWanted), guard), ...step };
  });
  return { ...response, steps };
}
