import { commandName } from '../../base/model/command-name.js';
import type { Invocation } from '../../base/model/invocation.js';
import { isCmd, POSIX_SHELLS } from '../../base/model/programs.js';
import { parseCmdLine, surveyCmdLine } from './cmd-line.js';
import { parsePlainLine } from './plain-line.js';
import type { PlainLine, Survey } from './plan.js';
import { surveyPosix } from './survey.js';

/** Undefined unless the call is a shell with a line whose meaning we are sure of. */
export function plainLine(call: Invocation, names: readonly string[]): PlainLine | undefined {
  if (!isCmd(call.file)) return POSIX_SHELLS.has(commandName(call.file)) ? parsePlainLine(call) : undefined;
  const command = parseCmdLine(call, names);
  return command && { steps: [{ ...command, joint: ';' }], exitsOnError: false, pipefail: false };
}

export function surveyLine(call: Invocation, names: readonly string[]): Survey {
  return isCmd(call.file) ? surveyCmdLine(call, names) : surveyPosix(call, names);
}
