import { nearestPackage, packageScripts, scriptRunBy } from '../../base/model/package-managers.js';
import { isInside, realPathOf, statOf } from '../../base/platform/files.js';
import { resolve, sep } from '../../base/platform/path.js';
import type { ObservedCall } from '../strict/observed-calls.js';

const INTERPRETERS = /^(?:node|tsx|ts-node|bun|deno|sh|bash|zsh|python3?|ruby|perl)$/;

/** Whether the call runs code of the project, which a replay then never runs again. */
export function runsOwnScript({ command: { name }, call: { args, cwd }, values: { folders } }: ObservedCall): boolean {
  const isOwn = (path: string): boolean => {
    const real = realPathOf(path);
    const inProject = folders.packages.some((folder) => isInside(folder, real));
    return inProject && !real.split(sep).includes('node_modules') && !folders.isScratch(real);
  };
  const [first = '', second = ''] = args.filter((word) => !word.startsWith('-'));
  if (INTERPRETERS.test(name)) return statOf(resolve(cwd, first))?.isFile() === true && isOwn(resolve(cwd, first));
  if (!/^(?:np[mx]|yarn|pnp[mx])$/.test(name)) return false;
  const { folder = '', manifest } = nearestPackage(cwd) ?? {};
  if (!manifest || !isOwn(folder)) return false;
  const bins = typeof manifest.bin === 'string' ? [manifest.name] : Object.keys(manifest.bin ?? {});
  return (scriptRunBy(name, args) ?? '') in packageScripts(folder) || bins.includes(first === 'exec' ? second : first);
}
