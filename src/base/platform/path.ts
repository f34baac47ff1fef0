// As it was at import. A part that loads later would otherwise get a test's mock of the module, and keep it.
import { builtin } from './builtins.js';

const path = builtin('path');

export const { basename, delimiter, dirname, extname, isAbsolute, join, parse, posix, relative, resolve, sep, win32 } =
  path;
