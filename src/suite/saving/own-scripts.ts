import { nearestPackage, packageScripts, scriptRunBy } from '../../base/model/package-managers.js';
import { shortPath } from '../../base/model/short-path.js';
import { isInside, readFile, realPathOf, statOf, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { resolve, sep } from '../../base/platform/path.js';
import type { ObservedCall } from '../strict/observed-calls.js';

const INTERPRETERS = /^(?:node|tsx|ts-node|bun|deno|sh|bash|zsh|python3?|ruby|perl)$/;
const FOLDER_OF_TESTS = /^_*(?:test|spec|fixture)s?_*$/;
const LEAVE_IT_OUT = 'If that is the code under test, leave the call out with the option only.';

/** A notice for a call that runs code of the project, which a replay then never runs again. */
export function noticeOfOwnScript(observed: ObservedCall): string | undefined {
  const script = ownScriptOf(observed);
  if (script === undefined) return undefined;
  const { strict } = observed.command.settings;
  if (script && isFixture(script))
    return strict
      ? undefined
      : 'it runs a script of the tests, which a replay does not. With strict: true, a change to the script fails its tests.';
  return strict && script
    ? `it runs the project's own code. strict sees a change to that file, but not to what it loads. ${LEAVE_IT_OUT}`
    : `it runs the project's own code, which a replay does not, so a bug there passes. ${LEAVE_IT_OUT}`;
}

/** A script among the tests that does not reach out of its folder. It is an input file of its call, so strict checks all of it. */
function isFixture(script: string): boolean {
  const isAmongTests = shortPath(script)
    .split(/[\\/]/)
    .some((name) => FOLDER_OF_TESTS.test(name));
  return (
    isAmongTests &&
    !/\.\.[\\/'"]/.test((tolerate(UNREACHABLE, () => readFile(script).toString()) ?? '').replaceAll('...', ''))
  );
}

/** Empty where a package manager finds the script. */
function ownScriptOf({
  command: { name },
  call: { args, cwd },
  values: { folders },
}: ObservedCall): string | undefined {
  const isOwn = (path: string): boolean => {
    const real = realPathOf(path);
    const inProject = folders.packages.some((folder) => isInside(folder, real));
    return inProject && !real.split(sep).includes('node_modules') && !folders.isScratch(real);
  };
  const [first = '', second = ''] = args.filter((word) => !word.startsWith('-'));
  const script = resolve(cwd, first);
  if (INTERPRETERS.test(name)) return statOf(script)?.isFile() && isOwn(script) ? script : undefined;
  if (!/^(?:np[mx]|yarn|pnp[mx])$/.test(name)) return undefined;
  const { folder = '', manifest } = nearestPackage(cwd) ?? {};
  if (!manifest || !isOwn(folder)) return undefined;
  const bins = typeof manifest.bin === 'string' ? [manifest.name] : Object.keys(manifest.bin ?? {});
  const isOwnTask =
    (scriptRunBy(name, args) ?? '') in packageScripts(folder) || bins.includes(first === 'exec' ? second : first);
  return isOwnTask ? '' : undefined;
}
