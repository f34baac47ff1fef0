import type { Environment, Invocation } from '../../base/model/invocation.js';
import { variable } from '../../base/model/invocation.js';
import { readShellArguments } from '../../base/model/programs.js';
import type { VariableLookup } from './word.js';
import { environmentLookup } from './word.js';

/** Plain assignments at the very start, which always run. */
const LEADING_ASSIGNMENT = /\s*([A-Za-z_]\w*)=([\w./:@+-]*)\s*(?:;|&&|\n)/y;

/** The values that variables are sure to have throughout a call's line. */
export function lineVariables({ args, env }: Invocation): VariableLookup {
  const text = args.join(' ');
  const line = args[readShellArguments(args).operand] ?? '';
  const assigned = new Map(
    [...line.matchAll(new RegExp(LEADING_ASSIGNMENT, 'gy'))].map(([, name, value]) => [name, value]),
  );
  const fromEnvironment = environmentLookup((name) => assigned.get(name) ?? variable(env, name));
  const mayChangeAnything = /(?:^|[\s;&|(])(?:\.|source|eval|env|IFS=\S*)\s/.test(text);
  // A variable that is named other than in a plain expansion may be assigned by the line itself.
  const assignments = (name: string): number =>
    text.match(new RegExp(`(?<![\\w$])(?<!\\$\\{)${name}(?!\\w)|\\$\\{${name}:?=`, 'g'))?.length ?? 0;
  // A nested shell would not see a variable that was never exported.
  const isNested = /sh\s+-\w*c/.test(line);
  return (name) =>
    mayChangeAnything || assignments(name) > (assigned.has(name) && !isNested ? 1 : 0)
      ? undefined
      : fromEnvironment(name);
}

/** The text, followed by the value of each variable that it refers to. */
export function withValues(text: string, env: Environment): string {
  return [text, ...[...text.matchAll(/\$\{?[!#]?(\w+)/g)].map(([, name]) => variable(env, name as string) ?? '')].join(
    ' ',
  );
}
