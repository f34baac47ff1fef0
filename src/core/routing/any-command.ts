// What only `intercept('*')` needs to know.

import { commandName } from '../../base/model/command-name.js';
import type { Invocation } from '../../base/model/invocation.js';
import { BUILTINS, WRAPPERS } from '../../base/model/programs.js';
import type { Survey } from '../../processes/shell/plan.js';
import { surveyLine } from '../../processes/shell/read-line.js';

/** The parts of test runners and of their compilers that start processes. */
const RUNNER_CODE =
  /^node:internal\/test_runner\/runner|\/node_modules\/(?:esbuild|jest-worker|jest-haste-map|fb-watchman|tinypool|workerpool|vitest)\//;
const FRAMES_READ = 30;

/** Whether the spawn that is being routed was asked for by the test runner, and not by the code under test. */
export function isStartedByRunner(): boolean {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = FRAMES_READ;
    Error.prepareStackTrace = (_error, frames) => frames.map((frame) => frame.getFileName() ?? '');
    const files = [new Error().stack].flat() as string[];
    const caller = files.find(
      (file, depth) => files[depth - 1] === 'node:child_process' && file !== 'node:child_process',
    );
    return RUNNER_CODE.test(caller?.replaceAll('\\', '/') ?? '');
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** The programs of a line that would run for real. The shell's builtins, and wrappers such as `env`, only carry it out. */
export function realProgramsIn({ others }: Survey): Survey['others'] {
  return others.filter((file) => file === undefined || !(BUILTINS.has(file) || WRAPPERS.has(commandName(file))));
}

/** Surveys a line as if each of its programs were registered. */
export function surveyEveryCommand(call: Invocation, names: readonly string[]): Survey {
  const others = realProgramsIn(surveyLine(call, names)).flatMap((file) => (file ? commandName(file) : []));
  return surveyLine(call, [...names, ...others]);
}
