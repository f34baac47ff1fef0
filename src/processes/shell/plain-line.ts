import type { Invocation } from '../../base/model/invocation.js';
import { sameStrings, variable } from '../../base/model/invocation.js';
import { expandCommand } from './expand-command.js';
import type { Shape } from './line-shape.js';
import { shapeOf } from './line-shape.js';
import type { Joint, ListStep, PlainLine } from './plan.js';
import { realShellName } from './shell-call.js';
import type { VariableLookup } from './word.js';
import { environmentLookup } from './word.js';

const KNOWN_SHELLS = new Set(['bash', 'dash', 'sh']);
const HARMLESS_FLAGS = /^(?:-[eu]*c[eu]*|-[eu]+|--noprofile|--norc)$/;
/** Commands that lead to each operator, as harmless as they are short. */
const LEAD_IN: Record<Joint, string> = { ';': ':;', '&&': ':&&', '||': 'false||', '|': ':|' };

/** The last reading of each line that takes nothing from the environment. */
const constants = new WeakMap<Shape, { flags: string[]; isBash: boolean; plain: PlainLine | undefined }>();

/** Undefined means "ask the real shell", which is the answer wherever shells differ or we are not sure. */
export function parsePlainLine(call: Invocation): PlainLine | undefined {
  const flagCount = call.args.findIndex((word) => !HARMLESS_FLAGS.test(word));
  const flags = call.args.slice(0, flagCount);
  const line = call.args[flagCount];
  if (line === undefined || /^[-+]/.test(line) || !flags.some((flag) => /^-\w*c/.test(flag))) return undefined;
  const shape = shapeOf(line);
  const shell = shape && realShellName(call);
  if (!shape || !shell || !KNOWN_SHELLS.has(shell)) return undefined;
  const isBash = shell === 'bash';
  if (
    isBash ? call.env.some(changesBash) : /pipefail/.test(shape.options) || flags.some((flag) => flag.startsWith('--'))
  )
    return undefined;

  const constant = constants.get(shape);
  if (constant?.isBash === isBash && sameStrings(constant.flags, flags)) return constant.plain;
  let isConstant = true;
  const plain = expandLine(shape, flags, isBash, (name) => {
    isConstant = false;
    return variable(call.env, name);
  });
  if (isConstant) constants.set(shape, { flags, isBash, plain });
  return plain;
}

function expandLine(
  { options, commands }: Shape,
  flags: string[],
  isBash: boolean,
  read: (name: string) => string | undefined,
): PlainLine | undefined {
  const settings = `${options} ${flags.filter((flag) => !flag.startsWith('--')).join(' ')}`;
  const fromEnvironment = environmentLookup(read);
  const exported = new Set<string>();
  // Whether an earlier `export` ran may depend on how the commands end.
  const lookup: VariableLookup = (name) => (exported.has(name) ? undefined : fromEnvironment(name));
  const steps: ListStep[] = [];
  for (const [position, { command, joint, lineNumber }] of commands.entries()) {
    const expanded = expandCommand(command, { isBash, unsetIsError: /-\w*u|nounset/.test(settings), lookup });
    if (!expanded) return undefined;
    if (expanded.file === 'export') for (const name in expanded.assignments) exported.add(name);
    const next = commands[position + 1]?.joint;
    const around = (other: string): string[] => {
      const redirected = expanded.redirections.map((item) =>
        item.type === 'copy' ? `${item.descriptor}>&${item.from}` : `${item.descriptor}>/dev/null`,
      );
      const before = `${options && `${options};`}${'\n'.repeat(lineNumber - 1)}${position > 0 ? LEAD_IN[joint] : ''}`;
      return [...flags, `${before}${other} ${redirected.join(' ')}${next === '|' ? '|:' : next ? '; exit $?' : ''}`];
    };
    steps.push({ ...expanded, joint, around });
  }
  return { steps, exitsOnError: /-\w*e|errexit/.test(settings), pipefail: settings.includes('pipefail') };
}

function changesBash(pair: string): boolean {
  return /^(?:BASH_ENV|BASH_FUNC_.*?|BASHOPTS|SHELLOPTS)=/.test(pair);
}
