import { failure } from '../../base/model/errors.js';
import type { Answer, InterceptOptions, Mode } from '../../base/model/public-types.js';
import { checkFunctions, checkSwitches, expected } from '../../base/model/usage.js';
import { checkAnswer } from '../playback/check-answer.js';

/** The options that the core reads. Each layer above adds its own. */
export interface Settings {
  mode: Mode;
  onMiss: 'error' | 'passthrough' | Answer;
  onPath: boolean;
  fork: boolean;
  only: InterceptOptions['only'];
}

const MODES: readonly unknown[] = ['replay', 'record', 'record-missing', 'live'];

export function readSettings(options: InterceptOptions, hasSource: boolean): Settings {
  const { onMiss = 'error', onPath = false, fork = false, only } = options;
  if (typeof onMiss !== 'string') checkAnswer(onMiss);
  else if (onMiss !== 'error' && onMiss !== 'passthrough')
    throw expected('the option "onMiss"', '"error", "passthrough" or an answer', onMiss);
  checkSwitches({ onPath, fork });
  checkFunctions({ only });
  return { mode: readMode(options.mode, hasSource), onMiss, onPath, fork, only };
}

function readMode(option: Mode | undefined, hasSource: boolean): Mode {
  const mode = option ?? (process.env.CLI_REPLAY_MODE || 'replay');
  if (!MODES.includes(mode)) {
    const subject = option === undefined ? 'CLI_REPLAY_MODE' : 'the option "mode"';
    throw expected(subject, '"replay", "record", "record-missing" or "live"', mode);
  }
  if (hasSource) return mode as Mode;
  if (option?.startsWith('record')) throw failure('USAGE', `the mode "${mode}" needs a directory to record into.`);
  // The variable is set for a whole test run, and must not make a test with answers in code run the real tool.
  return option ?? 'replay';
}
