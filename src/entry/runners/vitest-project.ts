import { builtin } from '../../base/platform/builtins.js';
import { readFile, tolerate } from '../../base/platform/files.js';
import { basename, join } from '../../base/platform/path.js';

/**
 * The name of a project, unless vitest took it from the project's package or folder. A run from inside that folder
 * has no such name, and must find the same recordings.
 */
export function chosenName(name: string | undefined, root: string): string | undefined {
  if (!name || name === basename(root)) return undefined;
  const manifest = tolerate(['ENOENT', 'SyntaxError'], () =>
    JSON.parse(readFile(join(root, 'package.json')).toString()),
  );
  return name === manifest?.name ? undefined : name;
}

/** Of the vitest that the module at `url` imports. */
export function vitestMajor(url: string): number {
  return Number.parseInt(builtin('module').createRequire(url)('vitest/package.json').version, 10);
}
