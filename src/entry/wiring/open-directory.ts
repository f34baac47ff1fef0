import { isFailure } from '../../base/model/errors.js';
import { statOf } from '../../base/platform/files.js';
import { onDemand } from '../../base/platform/on-demand.js';
import type { RecordSettings } from '../../record/settings.js';
import { absolutePath } from '../../replay/directory/locate.js';
import { absentIndex } from '../../replay/directory/open-index.js';
import { DirectoryAnswers } from '../../replay/directory-answers.js';

const recording = onDemand<typeof import('../../record/recording-answers.js')>(() =>
  require('../../record/recording-answers.js'),
);

/** Undefined in the mode 'live', which reads nothing. One that `mayBecomeMock` may still change to 'replay'. */
export function openDirectory(
  command: string,
  source: string | URL,
  settings: RecordSettings,
  { mayBeAbsent, mayBecomeMock }: { mayBeAbsent: boolean; mayBecomeMock: boolean },
): DirectoryAnswers | undefined {
  const path = absolutePath(source, 'the source (the second argument of intercept)');
  if (settings.mode === 'live' && !mayBecomeMock) return undefined;
  try {
    const index = mayBeAbsent && !statOf(path) ? absentIndex(path) : path;
    if (!settings.mode.startsWith('record')) return DirectoryAnswers.open(command, settings, index);
    return new (recording().RecordingAnswers)(command, settings, index);
  } catch (error) {
    throw isFailure(error) ? settings.placeholders.hideIn(error) : error;
  }
}
