import { variables } from '../../base/model/invocation.js';
import { MockCommand } from '../stand-in/mock-command.js';
import type { Command } from './command.js';
import { launcherEnvironment } from './launcher.js';
import { PLAY_OPTIONS, placeholdersFrom, playbackFrom } from './shared-options.js';
import { sourceOf } from './source.js';

export const play: Command = {
  usage: 'play <dir> -- [args…]',
  summary: 'Plays the recorded answer for these arguments, and exits with its status.',
  operands: 1,
  rest: 'optional',
  options: {
    ...PLAY_OPTIONS,
    progress: { value: 'file', help: 'remember in this file how far each sequence has played' },
  },

  run(line) {
    // A shim hides Node's own variables from this process, and entries may match on them.
    Object.assign(process.env, variables(launcherEnvironment()));
    const options = {
      ...playbackFrom(line),
      placeholders: placeholdersFrom(line),
      progressFile: line.values('progress').at(-1),
    };
    return new MockCommand(sourceOf(line), options).respond(line.rest);
  },
};
