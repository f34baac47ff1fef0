// biome-ignore-all lint/suspicious/noTemplateCurlyInString: shell syntax
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { singleQuoted } from '../../src/base/model/display.js';
import { toEnvironment } from '../../src/base/model/invocation.js';
import { parsePlainLine } from '../../src/processes/shell/plain-line.js';
import { scratch } from '../support/scratch.js';
import { from, joined, runs } from './arbitraries.js';

test.for(['/bin/sh', 'bash'])('a line that is handled in-process has the arguments that %s passes', (shell) => {
  const raw = from(...'ab=:/-#~*?[]{},!%^@ \t\'"\\$;&<>()`\n'.split(''), 'é', '..', '\\\n', '\r', '2');
  const expansion = from(
    '$A',
    '${A}',
    '$SPACED',
    '$EMPTY',
    '$UNSET',
    '$STAR',
    '$SLASH',
    '$PWD',
    '$IFS',
    '$1',
    '${A:-x}',
    '~',
    '~/',
    '$HOME',
  );
  const escapes = from(
    '\\n',
    '\\x41',
    '\\x0',
    '\\xff',
    '\\101',
    '\\0',
    '\\400',
    '\\u00e9',
    '\\e',
    '\\E',
    '\\cA',
    "\\'",
    '\\"',
    '\\?',
    '\\q',
    '\\\\',
    '\\x',
    'a',
    '4',
  );
  const piece = fc.oneof(
    { weight: 3, arbitrary: from('a', 'b', ' ', ' ') },
    raw,
    expansion,
    raw.map((text) => `\\${text}`),
    joined(raw, 3).map((text) => `'${text}'`),
    joined(
      fc.oneof(
        raw,
        expansion,
        raw.map((text) => `\\${text}`),
      ),
      3,
    ).map((text) => `"${text}"`),
    joined(escapes, 3).map((text) => `$'${text}'`),
  );
  const cwd = scratch({ a: '', ab: '' });
  const env = {
    PATH: process.env.PATH,
    HOME: '/home/a b',
    A: 'one',
    SPACED: ' x  y ',
    EMPTY: '',
    STAR: 'a*',
    SLASH: 'a\\b',
  };
  const script = join(scratch(), 'show');
  writeFileSync(script, '#!/bin/sh\nprintf \'%s\\0\' "$B" "$@"', { mode: 0o755 });
  const drawn = fc.sample(
    fc.tuple(from('', 'set -eu;'), fc.option(joined(piece, 2), { freq: 2 }), joined(piece, 6)),
    runs(1200),
  );
  const examples = [
    ['', null, '(a'],
    ['', ':\\\n~/', 'a'],
    ['', null, "$'\\\n'"],
    ['', 'a', 'a (b'],
  ];
  const handled = [...examples, ...drawn].flatMap(([options, assigned, rest]) => {
    const line = `${options}${assigned === null ? '' : `B=${assigned} `}${script} ${rest}`;
    const [ours, second] =
      parsePlainLine({ file: shell, args: ['-c', line], cwd, env: toEnvironment(env) })?.steps ?? [];
    if (ours?.file !== script || second || ours.redirections.length > 0) return [];
    return { line, printed: [ours.assignments.B ?? '', ...ours.args, ''].join('\0') };
  });
  // One small shell starts them all, which is much quicker than this process doing so.
  const input = handled
    .map(({ line }) => `${shell} -c ${singleQuoted(line)} </dev/null 2>&1; printf 'NEXT\\0'`)
    .join('\n');
  const printed = execFileSync('/bin/sh', { cwd, env, input, encoding: 'utf8' }).split('NEXT\0');
  expect(handled.map(({ line }, position) => ({ line, printed: printed[position] }))).toEqual(handled);
  expect(handled.length).toBeGreaterThan(200);
});
