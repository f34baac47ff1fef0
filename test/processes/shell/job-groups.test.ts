import { expect, test } from 'vitest';
import { surveyPosix } from '../../../src/processes/shell/survey.js';

/** For each `tool` of the line, a letter for its group or its lane, or a dash if it has none. */
function groupsIn(line, part = 'group') {
  const survey = surveyPosix({ file: 'sh', args: ['-c', line], cwd: '/', env: [] }, ['tool']);
  const groups = [
    ...survey
      .substitute((_use, job) => [`G${(job?.[part] ?? -1) + 1}`])
      .join(' ')
      .matchAll(/G(\d)/g),
  ].map(([, n]) => n);
  const known = [...new Set(groups.filter((group) => group !== '0'))];
  return groups.map((group) => 'abc'[known.indexOf(group)] ?? '-').join('');
}

test.for([
  ['tool; tool && tool', '---'],
  ['tool & tool', 'aa'],
  ['tool; tool & tool & wait; tool', '-aa-'],
  ['tool & tool; wait; tool & tool', 'aabb'],
  ['tool & tool & wait $!; tool', 'aaa'],
  ['(tool & wait) & tool', 'aa'],
  ['for x in 1 2; do tool $x & done; wait; tool', 'a-'],
  ['f() { tool; }; f & f & wait', 'a'],
  ['f() { tool; }; f; f', '-'],
  ['tool | sort | tool; tool | tool', 'aabb'],
  ['(tool; tool) | sort', '--'],
  ['true & tool; tool', '--'],
  ['cat <(true); tool; tool', '--'],
  ['(tool; tool) & wait', '--'],
  ["sh -c 'tool; tool' | tool", 'aaa'],
  ['diff <(tool a) <(tool b)', 'aa'],
  ['seq 4 | xargs -n1 -P4 tool', 'a'],
  ['seq 4 | xargs -n1 -P 1 tool', '-'],
  ['seq 4 | xargs -n1 tool', '-'],
])('%s', ([line, groups]) => {
  expect(groupsIn(line)).toBe(groups);
});

test.for([
  ['tool & tool; tool', 'abb'],
  ['(tool; tool) & tool', 'aab'],
  ["sh -c 'tool; tool' | tool", 'aab'],
  ["sh -c 'tool & tool' | tool", '--a'],
  ['for x in 1 2; do tool $x & done; tool', '-a'],
])('the lanes of %s', ([line, lanes]) => {
  expect(groupsIn(line, 'lane')).toBe(lanes);
});
