import { printable } from '../../base/model/display.js';
import { explain, failure } from '../../base/model/errors.js';
import { fs, realpath } from '../../base/platform/builtins.js';
import { linkStatOf, readFile, removeFile, replaceFile, statOf } from '../../base/platform/files.js';
import { dirname, resolve } from '../../base/platform/path.js';
import { StateTracker } from '../../replay/matching/state-tracker.js';
import { readReplaySettings } from '../../replay/settings.js';
import type { Command } from './command.js';
import { launcherScript } from './launcher.js';
import { PLAY_OPTIONS, playbackFrom } from './shared-options.js';
import { sourceOf } from './source.js';

const MARK = 'A stand-in, written by cli-replay shim.';
/** What a shim leaves in its progress file. */
const COUNTS = /^\{(?:\s*"[\w-]+": ?-?\d+,?)*\s*\}\s*$/;

export const shim: Command = {
  usage: 'shim <dir> <path>',
  summary: 'Writes an executable that plays <dir>, for callers that an in-process patch cannot reach.',
  operands: 2,
  rest: 'none',
  options: PLAY_OPTIONS,

  run(line) {
    const source = sourceOf(line);
    // A bad directory or option is better found now than by whatever runs the shim.
    new StateTracker(source, readReplaySettings({ ...playbackFrom(line), mode: 'replay' }, true));
    const path = resolve(line.operands[1] as string);
    const existing = linkStatOf(path);
    if (existing && !(existing.isFile() && existing.size < 65_536 && readFile(path).includes(`# ${MARK}`))) {
      throw failure('USAGE', `${printable(path)} exists and is not a shim. Remove it, or choose another path.`);
    }
    const progress = `${path}.progress`;
    if (linkStatOf(progress) && !(statOf(progress)?.isFile() && COUNTS.test(String(readFile(progress))))) {
      throw failure(
        'USAGE',
        `${printable(progress)} exists, and a shim needs that name. Remove it, or choose another path.`,
      );
    }
    const options = Object.entries(PLAY_OPTIONS).flatMap(([name, { value }]) =>
      line.values(name).map((given) => (value ? `--${name}=${given}` : `--${name}`)),
    );
    const self = [...process.execArgv, realpath(process.argv[1] as string)];
    const words = [...self, 'play', source, ...options, `--progress=${progress}`, '--'];
    try {
      fs.mkdirSync(dirname(path), { recursive: true });
      replaceFile(path, launcherScript(words, MARK), 0o755);
    } catch (error) {
      throw explain(error, `cannot write ${printable(path)}`);
    }
    removeFile(progress);
    return 0;
  },
};
