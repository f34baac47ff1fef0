import { commandName } from '../model/command-name.js';
import type { Invocation } from '../model/invocation.js';
import { parseCmdLine, surveyCmdLine } from './cmd-line.js';
import type { SimpleLine, Survey } from './plan.js';
import { isCmd, POSIX_SHELLS } from './programs.js';
import { parseSimpleLine } from './simple-line.js';
import { surveyPosix } from './survey.js';

/** Undefined unless the call is a shell with a line whose meaning we are sure of. */
export function simpleLine(call: Invocation): SimpleLine | undefined {
  if (isCmd(call.file)) return parseCmdLine(call);
  return POSIX_SHELLS.has(commandName(call.file)) ? parseSimpleLine(call) : undefined;
}

export function surveyLine(call: Invocation, names: readonly string[]): Survey {
  return isCmd(call.file) ? surveyCmdLine(call, names) : surveyPosix(call, names);
}
