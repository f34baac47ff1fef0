import { expect, test } from 'vitest';
import { WRAPPERS } from '../../../src/base/model/programs.js';
import { findWrappedCommand } from '../../../src/processes/shell/wrapped-command.js';

/** From a `$` on, a word is unknown. */
const toKnown = (word) => ({ value: word.includes('$') ? undefined : word, start: word.split('$')[0] });

test.for([
  ['env tool -i', 0],
  ['env -iv - tool', 2],
  ['env -- -i', 1],
  ['env -iu NAME tool', 2],
  ['env -uNAME tool', 1],
  ['env -u$X tool', 1],
  ['env --unset NAME tool', 2],
  ['env --un NAME tool', 2],
  ['env --unset=NAME tool', 1],
  ['env --debug tool', 1],
  ['env -i A=1 B=$X tool', 3],
  ['nice A=1', 0],
  ['timeout --signal KILL 5 tool', 3],
  ['timeout -- 5 tool', 2],
  ['env --split-string tool', undefined],
  ['env -S tool', undefined],
  ['env -i$X tool', undefined],
])('the command of `%s` is at %s', ([line, position]) => {
  const [name, ...args] = line.split(' ');
  expect(findWrappedCommand(name, WRAPPERS.get(name), args.map(toKnown))).toBe(position);
});
