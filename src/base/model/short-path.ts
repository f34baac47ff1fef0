import { workingDirectory } from '../platform/builtins.js';
import { tolerate } from '../platform/files.js';
import { relative } from '../platform/path.js';
import { printable } from './display.js';

/** For messages: the path from the working directory. */
export function shortPath(path: string): string {
  return printable(relative(tolerate('ENOENT', workingDirectory) ?? '', path));
}
