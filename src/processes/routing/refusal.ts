import { showArgument, showCommand } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { findProgram } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { isInside } from '../../base/platform/files.js';
import type { CommandRegistration } from '../../core/routing/registrations.js';
import { withValues } from '../shell/line-variables.js';
import type { Refusal, Survey } from '../shell/plan.js';

/** The error for a line in which a registered command might run for real, unseen. */
export function refusalOf(call: Invocation, { refusals }: Survey, commands: CommandRegistration[]): Error | undefined {
  const ownerOf = ({ name }: Refusal): CommandRegistration | undefined =>
    commands.find((registration) => registration.name === name);
  const refusal = refusals.find((each) => !(usesPath(call, each) && isOnPath(call, ownerOf(each))));
  if (!refusal) return undefined;
  const onPath = usesPath(call, refusal) && !ownerOf(refusal)?.stubFolder ? 'add the option onPath: true, ' : '';
  const error = failure(
    'SHELL',
    `refused to run ${showCommand([call.file, ...call.args])}\n` +
      `  It could run the real ${showArgument(refusal.name)}: ${refusal.reason}.\n` +
      `  To fix: ${onPath}name the command plainly in the line, or intercept the outer program instead.`,
  );
  // Any interceptor's secret may be in the line.
  for (const registration of commands) registration.hideSecrets(error);
  ownerOf(refusal)?.noteFailure(error);
  return error;
}

/** Whether the command can only be found by its bare name, along the PATH that the call was given. */
function usesPath({ args, env }: Invocation, { name, evadesPath }: Refusal): boolean {
  const text = withValues(args.join(' '), env).replace(/["']/g, '');
  const changesSearch =
    /\bPATH\b(?<!\$\{?PATH)|\b(?:env|exec|command|hash) +(?:-\w+ +)*(?:-\w*[icp]|- |--ignore)|\bfind\b/;
  return !evadesPath && !changesSearch.test(text) && !text.includes(`/${name}`) && !text.includes(`\\${name}`);
}

function isOnPath({ env, cwd }: Invocation, owner: CommandRegistration | undefined): boolean {
  return owner?.stubFolder !== undefined && isInside(owner.stubFolder, findProgram(owner.name, env, cwd) ?? cwd);
}
