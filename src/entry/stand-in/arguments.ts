// Checks what the methods of the stand-in classes are given.
import type { Environment, Invocation } from '../../base/model/invocation.js';
import { asArgument, toEnvironment } from '../../base/model/invocation.js';
import { toBytes } from '../../base/model/response.js';
import { expected, isContent, isStringList } from '../../base/model/usage.js';
import { workingDirectory } from '../../base/platform/builtins.js';

export function toCall(args: readonly string[], env: Environment = toEnvironment(process.env)): Invocation {
  if (!isStringList(args)) throw expected('"args"', 'a list of strings', args);
  return { file: '', args: args.map(asArgument), cwd: workingDirectory(), env };
}

export function toInput(input: string | Uint8Array | undefined | null): Buffer | undefined {
  if (input === undefined || input === null) return undefined;
  if (!isContent(input)) throw expected('"input"', 'a string or a Buffer', input);
  return toBytes(input);
}
