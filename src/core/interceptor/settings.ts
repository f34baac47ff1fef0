import { isRegExp } from '../../base/model/args-pattern.js';
import { showText, showValue } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import type { Answer, InterceptOptions, Mode } from '../../base/model/public-types.js';
import { safeSegments } from '../../base/model/relative-path.js';
import { checkKeys, expected, isStringList } from '../../base/model/usage.js';
import type { RecordOptions } from '../../record/recording/recorder.js';
import { PLACEHOLDER_NAME } from '../../replay/directory/answer.js';
import { isObject } from '../../replay/directory/json.js';
import type { MatchOptions } from '../../replay/matching/decider.js';
import { Placeholders } from '../../replay/values/placeholders.js';
import { checkAnswer } from '../playback/check-answer.js';

export interface Settings extends MatchOptions, RecordOptions {
  placeholders: Placeholders;
  prune: boolean;
  onPath: boolean;
  only: InterceptOptions['only'];
  /** Paths under the cwd that are watched beside those that `files: 'auto'` finds. */
  alsoFiles: string[];
  /** Only a suite can be strict. */
  strict: boolean;
  mode: Mode;
  onMiss: 'error' | 'passthrough' | Answer;
  env: string[];
  shiftTimes: boolean;
  /** Marks what the command line records. */
  changesState?: boolean | undefined;
}

export const PLAYBACK_OPTIONS: readonly string[] = ['placeholders', 'timing', 'files', 'shiftTimes'];
export const OPTIONS: readonly string[] = [
  ...PLAYBACK_OPTIONS,
  'mode',
  'onMiss',
  'env',
  'normalize',
  'prune',
  'onPath',
  'only',
  'secrets',
  'clock',
];
const MODES: readonly unknown[] = ['replay', 'record', 'record-missing', 'live'];

export function readSettings(options: InterceptOptions, hasSource: boolean): Settings {
  checkKeys(options, OPTIONS, 'option');
  const {
    onMiss = 'error',
    env = [],
    timing = 0,
    shiftTimes = false,
    prune = false,
    onPath = false,
    files,
    normalize,
    only,
    clock,
  } = options;
  if (typeof onMiss !== 'string') checkAnswer(onMiss);
  else if (onMiss !== 'error' && onMiss !== 'passthrough') {
    throw expected('the option "onMiss"', '"error", "passthrough" or an answer', onMiss);
  }
  if (clock !== undefined && clock !== 'recorded' && clock !== 'real')
    throw expected('the option "clock"', '"recorded" or "real"', clock);
  if (!isStringList(env)) throw expected('the option "env"', 'a list of variable names', env);
  if (!Number.isFinite(timing) || timing < 0) throw expected('the option "timing"', 'a number, 0 or more', timing);
  for (const [name, value] of Object.entries({ shiftTimes, prune, onPath }))
    if (typeof value !== 'boolean') throw expected(`the option "${name}"`, 'true or false', value);
  for (const [name, value] of Object.entries({ normalize, only }))
    if (value !== undefined && typeof value !== 'function') throw expected(`the option "${name}"`, 'a function', value);
  return {
    mode: readMode(options.mode, hasSource),
    onMiss,
    env: [...new Set(env)],
    timing,
    shiftTimes,
    prune,
    onPath,
    normalize,
    only,
    clock,
    strict: false,
    ...readFiles(files),
    placeholders: readPlaceholders(options.placeholders).withSecrets(readSecrets(options.secrets)),
  };
}

function readMode(option: Mode | undefined, hasSource: boolean): Mode {
  const mode = option ?? (process.env.CLI_REPLAY_MODE || 'replay');
  if (!MODES.includes(mode)) {
    const subject = option === undefined ? 'CLI_REPLAY_MODE' : 'the option "mode"';
    throw expected(subject, '"replay", "record", "record-missing" or "live"', mode);
  }
  if (hasSource || !mode.startsWith('record')) return mode as Mode;
  if (option) throw failure('USAGE', `the mode "${mode}" needs a directory to record into.`);
  // The variable is set for a whole suite, and must not make a test with answers in code run the real tool.
  return 'replay';
}

function readFiles(files: unknown): Pick<Settings, 'files' | 'alsoFiles'> {
  if (files === undefined || files === 'auto') return { files, alsoFiles: [] };
  if (isStringList(files)) return { files: files.map(readWatchedPath), alsoFiles: [] };
  if (isObject(files)) checkKeys(files, ['also'], '"files" option');
  if (isObject(files) && isStringList(files.also)) return { files: 'auto', alsoFiles: files.also.map(readWatchedPath) };
  throw expected('the option "files"', `a list of paths, or 'auto', or { also: [paths] }`, files);
}

function readSecrets(secrets: unknown = true): Placeholders['secrets'] {
  if (typeof secrets === 'boolean') return secrets ? { keep: [] } : undefined;
  if (isObject(secrets)) checkKeys(secrets, ['keep'], '"secrets" option');
  const keep = isObject(secrets) ? secrets.keep : undefined;
  if (Array.isArray(keep) && keep.every((item) => typeof item === 'string' || isRegExp(item))) return { keep };
  throw expected('the option "secrets"', 'false, or { keep: [strings and RegExps] }', secrets);
}

function readWatchedPath(path: string): string {
  const segments = safeSegments(path);
  if (!segments) throw expected('each path in the option "files"', "relative, and inside the call's cwd", path);
  return segments.join('/');
}

export function readPlaceholders(values: unknown): Placeholders {
  if (values !== undefined && !isObject(values)) {
    throw failure('USAGE', 'the option "placeholders" must be an object, such as { TOKEN: secret }.');
  }
  for (const [name, value] of Object.entries(values ?? {})) {
    if (!PLACEHOLDER_NAME.test(name)) {
      throw failure(
        'USAGE',
        `a placeholder's name must be letters, digits and "_", such as TOKEN; got ${showText(name)}.`,
      );
    }
    if (!isRegExp(value) && (typeof value !== 'string' || value === '')) {
      const got = value === '' || value === undefined ? showValue(value) : `a value of type ${typeof value}`;
      throw failure(
        'USAGE',
        `the placeholder ${name} must be a RegExp or a string that is not empty, got ${got}. In replay, any stand-in value works.`,
      );
    }
  }
  return new Placeholders(values as Record<string, string | RegExp> | undefined, { keep: [] });
}
