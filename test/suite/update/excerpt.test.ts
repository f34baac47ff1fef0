import { expect, test } from 'vitest';
import { excerptOf } from '../../../src/suite/update/excerpt.js';

const frames =
  '    at Object.<anonymous> (a.test.js:1:1)\n    at run (node_modules/runner/run.js:2:2)\n    at tick (node:internal/timers:3:3)';

test.for([
  [
    'mocha',
    `  1) adds\n  ✔ other adds\n\n  1) sums\n       adds:\n  Error: wrong\n${frames}\n  2) next\n  Error: later`,
  ],
  ['jest', `  ✕ adds (2 ms)\n\n  \x1b[31m● sums › adds\x1b[0m\n\n  Error: wrong\n${frames}\n  ● next\n  Error: later`],
  [
    'vitest',
    ` × adds 2ms\n FAIL  a.test.js > sums > adds\nError: wrong\n${frames}\n FAIL  a.test.js > next\nError: later`,
  ],
  [
    'TAP',
    `# Subtest: adds\nnot ok 1 - adds\n  ---\n  error: Error: wrong\n${frames}\n# Subtest: adds\nok 2 - adds\nError: later`,
  ],
])('finds the error of a test under %s, and nothing else', ([, output]) => {
  const lines = excerptOf(`${'noise\n'.repeat(30)}${output}`, 'sums > adds');
  expect(lines[0]).toMatch(/adds:?$/);
  expect(lines[1]).toContain('Error: wrong');
  expect(lines.join('\n')).toContain('a.test.js:1:1');
  expect(lines.join('\n')).not.toMatch(/later|node_modules|node:internal/);
});

test('shows the first error where no test is named', () => {
  expect(excerptOf(`${'noise\n'.repeat(30)}SyntaxError: bad\n${'noise\n'.repeat(30)}`)).toContain('SyntaxError: bad');
});

test('shows the end of an output without an error, and no line of any length', () => {
  const lines = excerptOf(`${'noise\n'.repeat(30)}${'x'.repeat(5000)}`);
  expect(lines).toHaveLength(14);
  expect(lines.at(-1)).toBe(`${'x'.repeat(160)}…`);
});
