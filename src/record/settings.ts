import type { InterceptOptions } from '../base/model/public-types.js';
import { checkSwitches, isObject } from '../base/model/usage.js';
import type { ReplaySettings } from '../replay/settings.js';
import { PLAYBACK_OPTIONS, readReplaySettings } from '../replay/settings.js';
import { PathPatterns } from './files/path-patterns.js';
import type { RecordOptions } from './recording/recorder.js';

export interface RecordSettings extends ReplaySettings, RecordOptions {
  clock: ReplaySettings['clock'];
  alsoFiles: string[];
  prune: boolean;
  /** Marks what the command line records. */
  changesState?: boolean | undefined;
}

/** Those of this layer and of the ones that it builds on. */
export const OPTIONS: readonly string[] = [
  ...PLAYBACK_OPTIONS,
  'mode',
  'onMiss',
  'env',
  'normalize',
  'prune',
  'onPath',
  'fork',
  'only',
  'secrets',
  'clock',
];

export function readRecordSettings(options: InterceptOptions, hasSource: boolean): RecordSettings {
  const { prune = false } = options;
  checkSwitches({ prune });
  const files: unknown = options.files;
  const exceptFiles = PathPatterns.read('files.except', isObject(files) ? files.except : undefined);
  return { prune, exceptFiles, ...readReplaySettings(options, hasSource) };
}
