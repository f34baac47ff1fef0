import { basename } from 'node:path';
import { findProgram } from '../../base/model/find-program.js';
import { type Invocation, variable } from '../../base/model/invocation.js';
import { withUnmockedFs } from '../../base/platform/builtins.js';
import { realPathOf } from '../../base/platform/files.js';

export interface ShellArguments {
  /** The position of the first word that is no option: the line after `-c`, or else a script's path. */
  operand: number;
  hasLine: boolean;
  readsStdin: boolean;
}

/** `args` follow the shell's name. An undefined one is known only at run time. */
export function readShellArguments(args: readonly (string | undefined)[]): ShellArguments {
  let flags = '';
  let position = 0;
  for (let word = args[0]; word !== undefined && /^[-+]/.test(word); word = args[position]) {
    position++;
    if (word === '--' || word === '-') break;
    if (word === '--rcfile' || word === '--init-file') position++;
    if (word.startsWith('--')) continue;
    flags += word;
    position += word.match(/[oO]/g)?.length ?? 0;
  }
  const hasLine = flags.includes('c');
  const onlyInforms = args.includes('--version') || args.includes('--help');
  return {
    operand: position,
    hasLine,
    readsStdin: !hasLine && !onlyInforms && (flags.includes('s') || position >= args.length),
  };
}

const identities = new Map<string, string | undefined>();

/** The name of the program that the shell really is, as `sh` may be bash or dash. Undefined if it is not there. */
export function realShellName({ file, env, cwd }: Invocation): string | undefined {
  const key = `${file}\0${file.includes('/') ? '' : variable(env, 'PATH')}`;
  if (!identities.has(key)) {
    const path = withUnmockedFs(() => findProgram(file, env, cwd));
    identities.set(key, path && basename(withUnmockedFs(() => realPathOf(path))));
  }
  return identities.get(key);
}
