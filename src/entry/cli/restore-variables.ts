import { changeEnvironment, type Environment, splitPair, variable } from '../../base/model/invocation.js';
import type { Values } from '../../replay/values/values.js';
import type { CallChecks } from '../../suite/index-file/call-checks.js';
import { Fingerprinter } from '../../suite/strict/fingerprints.js';
import { ALL_OTHERS } from '../../suite/strict/variables.js';

/**
 * The environment that a test gave its call, and the variables that it lacks for that. A suite stores only the hash of
 * a value, so that value must be in `given` already.
 */
export function restoreVariables(
  given: Environment,
  { variables: stored, format }: Pick<CallChecks, 'variables' | 'format'>,
  values: Values,
): { env: Environment; lacking: string[] } {
  const fingerprinter = new Fingerprinter({ values, learnedBefore: 0 }, format);
  const [set, lacking]: [Record<string, string>, string[]] = [{}, []];
  for (const [name, fingerprint] of stored) {
    if (!fingerprint) continue;
    const source = /^\$(.+)/.exec(fingerprint.digest)?.[1];
    const value = variable(given, source ?? name);
    // Any value would fit where one has been seen to vary.
    if (value !== undefined && (source || fingerprinter.match(name, value, fingerprint)?.length === 0))
      set[name] = value;
    else lacking.push(source ?? name);
  }
  const inherited = stored.has(ALL_OTHERS) ? given.filter((pair) => /^PATH$/i.test(splitPair(pair)[0])) : given;
  return { env: changeEnvironment(inherited, set, [...stored.keys()]), lacking };
}
