import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { singleQuoted } from '../../src/base/model/display.js';
import { toEnvironment } from '../../src/base/model/invocation.js';
import { parsePlainLine } from '../../src/processes/shell/plain-line.js';
import { canRunList } from '../../src/processes/shell/run-list.js';
import { scratch } from '../support/scratch.js';
import { from, runs } from './arbitraries.js';

const SHOW = '#!/bin/sh\n[ "$2" != in ] || cat\necho "$1 $2 $A $(pwd -P) $PWD $OLDPWD"\nexit "$1"\n';

test.for(['/bin/sh', 'bash'])('a list that is handled in-process does what %s does', (shell) => {
  const command = from(
    ...['show 0', 'show 0 in', 'show 3 in', 'show 4 in', 'A=own show 0 in', 'show 0 "$A"', 'show 0 in >/dev/null'],
    ...['true', 'false', ':', 'exit', 'exit 5', 'export A=set', 'export A="$A b"', 'export A=$SPACED', 'export A'],
    ...['cd sub', 'cd link', 'cd ..', 'cd missing', 'cd link/..', 'cd ""', '! true', 'show 0 #'],
  );
  const joint = from('; ', '\n', ' && ', ' && ', '||', ' | ', ' |\n');
  const start = from('', '', 'set -e; ', shell === 'bash' ? 'set -eo pipefail;' : 'set -u;');
  const lines = fc
    .sample(fc.tuple(start, command, fc.array(fc.tuple(joint, command), { minLength: 1, maxLength: 4 })), runs(700))
    .map((pieces) => pieces.flat(2).join(''))
    // Whether a writer meets a reader that has left is a race, for real too.
    .filter((line) => !/\|\s(?!\S* ?show \d in)/.test(line.replaceAll('||', '')));

  const top = scratch({ 'cwd/sub/deep/.keep': '' });
  const cwd = join(top, 'cwd');
  symlinkSync('sub/deep', join(cwd, 'link'));
  mkdirSync(join(top, 'bin'));
  execFileSync('sh', ['-c', 'cat >bin/show; chmod +x bin/show'], { cwd: top, input: SHOW });
  const env = { PATH: `${top}/bin:${process.env.PATH}`, PWD: cwd, OLDPWD: top, A: 'first', SPACED: 'x y' };
  const handled = lines.filter((line) => {
    const call = { file: shell, args: ['-c', line], cwd, env: toEnvironment(env) };
    const plain = parsePlainLine(call);
    return (
      plain &&
      canRunList(
        plain,
        plain.steps.map(({ file }) => (file === 'show' ? () => {} : undefined)),
        call,
      )
    );
  });

  const input = handled.map(
    (line) => `${shell} -c ${singleQuoted(line)} </dev/null 2>err; echo $?; cat err; echo NEXT`,
  );
  const real = execFileSync('/bin/sh', { cwd, env, input: input.join('\n'), encoding: 'utf8' }).split('NEXT\n');
  intercept('show').on(
    () => true,
    ({ args: [status, how = ''], env, cwd, stdin }) => ({
      stdout: `${(how === 'in' && stdin.read()) || ''}${status} ${how} ${env.A} ${cwd} ${env.PWD} ${env.OLDPWD}\n`,
      exitCode: Number(status),
    }),
  );
  for (const [position, line] of handled.entries()) {
    const { stdout, stderr, status } = spawnSync(shell, ['-c', line], { cwd, env, encoding: 'utf8' });
    expect({ line, printed: `${stdout}${status}\n${stderr}` }).toEqual({ line, printed: real[position] });
  }
  expect(handled.length).toBeGreaterThan(100);
});
