import { failure } from '../../base/model/errors.js';
import { asArgument } from '../../base/model/invocation.js';
import type { InterceptOptions } from '../../base/model/public-types.js';
import { toBytes } from '../../base/model/response.js';
import { checkKeys, expected, isContent, isStringList } from '../../base/model/usage.js';

export type Normalize = NonNullable<InterceptOptions['normalize']>;

export interface Normalized {
  args: string[];
  input: Buffer | undefined;
}

/** What a call is matched and stored by. The user's function gets copies, and its errors pass through. */
export function normalized(normalize: Normalize | undefined, args: string[], input: Buffer | undefined): Normalized {
  if (!normalize) return { args, input };
  const result = normalize({ args: [...args], input: input && Buffer.from(input) }) ?? {};
  if (typeof (result as Promise<unknown>).then === 'function')
    throw failure('USAGE', 'the option "normalize" must not be async.');
  checkKeys(result, ['args', 'input'], 'normalize() result field');
  if (result.args !== undefined && !isStringList(result.args))
    throw expected('"args" from normalize()', 'a list of strings', result.args);
  if (result.input !== undefined && !isContent(result.input))
    throw expected('"input" from normalize()', 'a string or a Buffer', result.input);
  const bytes = result.input === undefined ? input : toBytes(result.input);
  return { args: result.args?.map(asArgument) ?? args, input: bytes?.length ? bytes : undefined };
}

/** Before any input has come. normalize() may need it, so its failure is left for the step that has the input. */
export function normalizedArgs(normalize: Normalize | undefined, args: string[]): string[] {
  try {
    return normalized(normalize, args, undefined).args;
  } catch {
    return args;
  }
}
