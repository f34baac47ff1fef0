import { findProgram } from '../../base/model/find-program.js';
import { type Invocation, variable } from '../../base/model/invocation.js';
import { withUnmockedFs } from '../../base/platform/builtins.js';
import { realPathOf } from '../../base/platform/files.js';
import { basename } from '../../base/platform/path.js';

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
