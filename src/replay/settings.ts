import { isRegExp } from '../base/model/args-pattern.js';
import { showText, showValue } from '../base/model/display.js';
import { failure } from '../base/model/errors.js';
import type { InterceptOptions } from '../base/model/public-types.js';
import { safeSegments } from '../base/model/relative-path.js';
import { checkFunctions, checkKeys, checkSwitches, expected, isObject, isStringList } from '../base/model/usage.js';
import type { Settings } from '../core/interceptor/settings.js';
import { readSettings } from '../core/interceptor/settings.js';
import { PLACEHOLDER_NAME } from './directory/label-syntax.js';
import type { MatchOptions } from './matching/decider.js';
import { Placeholders } from './values/placeholders.js';

export interface ReplaySettings extends Settings, MatchOptions {
  placeholders: Placeholders;
  env: string[];
  shiftTimes: boolean;
  clock: InterceptOptions['clock'];
  /** Paths under the cwd that are watched beside those that `files: 'auto'` finds. */
  alsoFiles: string[];
}

export const PLAYBACK_OPTIONS: readonly string[] = ['placeholders', 'timing', 'files', 'shiftTimes'];

export function readReplaySettings(options: InterceptOptions, hasSource: boolean): ReplaySettings {
  const { env = [], timing = 0, shiftTimes = false, normalize, clock } = options;
  if (clock !== undefined && clock !== 'recorded' && clock !== 'real')
    throw expected('the option "clock"', '"recorded" or "real"', clock);
  if (!isStringList(env)) throw expected('the option "env"', 'a list of variable names', env);
  if (!Number.isFinite(timing) || timing < 0) throw expected('the option "timing"', 'a number, 0 or more', timing);
  checkSwitches({ shiftTimes });
  checkFunctions({ normalize });
  return {
    env: [...new Set(env)],
    timing,
    shiftTimes,
    normalize,
    clock,
    ...readSettings(options, hasSource),
    ...readFiles(options.files),
    placeholders: readPlaceholders(options.placeholders).withSecrets(readSecrets(options.secrets)),
  };
}

function readFiles(files: unknown): Pick<ReplaySettings, 'files' | 'alsoFiles'> {
  if (files === undefined || files === 'auto') return { files, alsoFiles: [] };
  if (isStringList(files)) return { files: files.map(readWatchedPath), alsoFiles: [] };
  if (isObject(files)) checkKeys(files, ['also', 'except'], '"files" option');
  const also = isObject(files) && (files.also ?? (files.except && []));
  if (isStringList(also)) return { files: 'auto', alsoFiles: also.map(readWatchedPath) };
  throw expected('the option "files"', `a list of paths, or 'auto', or { also: [paths], except: [patterns] }`, files);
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
