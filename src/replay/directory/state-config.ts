import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { statOf } from '../../base/platform/files.js';
import { Fields } from './fields.js';
import { candidatePaths, sourceFile } from './locate.js';
import { folderName } from './parse-index.js';

export interface State {
  /** The absolute path of this state's index. */
  index: string;
  set: Record<string, string>;
  pop: string[];
}

export interface StateList {
  file: string;
  iteration: number;
  states: State[];
}

export function parseStateConfig(document: unknown, file: string, cwd: string): StateList {
  const top = new Fields(document, file, '').checkSpelling(['iteration', 'max-iterations', 'state-list']);
  const states = top.required('state-list', top.objects('state-list')).map((fields): State => {
    fields.checkSpelling(['response-directory', 'env-vars']);
    const written = fields.required('response-directory', folderName(fields, 'response-directory'));
    const candidates = candidatePaths(written, file, cwd);
    const env = fields.object('env-vars')?.checkSpelling(['set', 'pop']);
    return {
      index: sourceFile(candidates.find(statOf) ?? candidates[0]),
      set: env?.table('set', (set, name) => set.required(name, set.string(name))) ?? {},
      pop: env?.strings('pop') ?? [],
    };
  });
  top.integer('max-iterations');
  return { file, iteration: top.integer('iteration') ?? 0, states };
}

/** The state at `iteration`, or the error for going past the last one. */
export function stateAt({ file, states }: StateList, iteration: number): State {
  const state = states[iteration];
  if (state) return state;
  throw failure(
    'STATE',
    `${printable(file)} has no state for iteration ${iteration}: its "state-list" holds ${states.length}. ` +
      'Add a state, set "iteration" back to 0, or take "changes_state" off the entry.',
  );
}
