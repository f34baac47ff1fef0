import { builtin } from '../../base/platform/builtins.js';

const SHOWN = { lines: 14, columns: 160, beforeError: 4 };
/** Stack frames outside the project, and what TAP says of a test beside its error. */
const NOISE =
  /^\s*(?:(?:at |❯ |\S+ \()?.*(?:node_modules[\\/]|node:).*:\d+:\d+\)?(?: \{)?|at .*<anonymous>\)|(?:duration_ms|type|failureType): .*|---|\.\.\.|⎯.*)?$/;
const NEXT_TEST = /^\s*(?:\d+\) |● |FAIL |# Subtest|test at |1\.\.\d|Test Suites:|Test Files )/;
const PASSED = /^\s*(?:ok \d|[✔✓√]|# Subtest)/;

/** The few lines of a runner's output that say why this test has failed. Without a title, those around its first error. */
export function excerptOf(output: string, title?: string): string[] {
  const lines = builtin('util')
    .stripVTControlCharacters(output)
    .split(/\r?\n/)
    .filter((line) => !NOISE.test(line));
  const heading = startOfTest(lines, title);
  const start = heading ?? startOfError(lines) ?? Math.max(0, lines.length - SHOWN.lines);
  const shown = lines.slice(start, start + SHOWN.lines);
  const next = shown.findIndex(
    (line, at) => at > (heading === undefined ? SHOWN.beforeError : 0) && NEXT_TEST.test(line),
  );
  return shown
    .slice(0, next === -1 ? undefined : next)
    .map((line) => (line.length > SHOWN.columns ? `${line.slice(0, SHOWN.columns)}…` : line));
}

/** Runners list the tests as they run, and give the errors at the end. */
function startOfTest(lines: readonly string[], title: string | undefined): number | undefined {
  const name = title
    ?.split(' > ')
    .at(-1)
    ?.replace(/ \(repeat \d+\)$/, '');
  const isHeading = (line: string): boolean =>
    ` ${line.replace(/(?::| \([\d.]+ ?m?s\))$/, '')}`.endsWith(` ${name}`) && !PASSED.test(line);
  const headings = name ? [...lines.keys()].filter((at) => isHeading(lines[at] as string)) : [];
  // mocha ends the heading of an error with a colon, and may give several for one test.
  return headings.find((at) => lines[at]?.endsWith(':')) ?? headings.at(-1);
}

function startOfError(lines: readonly string[]): number | undefined {
  // mocha's errors follow this line, and the tests may have printed others.
  const summary = lines.findIndex((line) => /^\s*\d+ failing$/.test(line));
  if (summary !== -1) return summary;
  const position = lines.findIndex((line) => /Error\b|\berror\b/.test(line) && !PASSED.test(line));
  return position === -1 ? undefined : Math.max(0, position - SHOWN.beforeError);
}
