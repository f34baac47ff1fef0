// `intercept('*')` must leave alone the processes that the test runner starts for itself.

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
