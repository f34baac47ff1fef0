// Who answers a `fork`, or any other spawn that has an 'ipc' channel.

import { showArgument } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { Ipc, Route } from '../patch/route.js';
import { asModuleCall, spellingsOf } from './forked-module.js';
import type { CommandRegistration, KnownRegistration } from './registrations.js';
import { commandsIn, findOwner, findOwnerOfAny } from './registrations.js';
import { failWith, routeTo } from './routes.js';

/** Undefined where no interceptor claims the call itself. `isLine` is set if it may be a shell's. */
export function routeWithChannel(
  call: Invocation,
  received: Invocation,
  all: readonly KnownRegistration[],
  ipc: Ipc,
  isLine: boolean,
): Route {
  const forking = commandsIn(all).filter(({ answersForks }) => answersForks);
  const module = asModuleCall(received, ipc);
  const ownerOfModule = (among: readonly KnownRegistration[]): CommandRegistration | undefined =>
    module && spellingsOf(module).flatMap((each) => findOwner(among, each) ?? [])[0];
  const byModule = ownerOfModule(forking);
  if (byModule) return routeTo(byModule, call, module as Invocation);

  // An interceptor of `node` that lacks the option leaves forks alone.
  const named = findOwner(ipc === 'fork' ? forking : all, received);
  if (named) return named.answersForks ? routeTo(named, call, received) : refusal(named, call);

  // The option `only` of '*' is asked about Node, and not about the module, since released programs leave forks out that way.
  const any = isLine && ipc !== 'fork' ? undefined : findOwnerOfAny(all, received);
  // What passes through keeps Node's own channel, which also carries handles.
  if (any && (!any.passesMissesThrough || any.hasAnswerFor?.(module ?? received)))
    return any.answersForks ? routeTo(any, call, module ?? received) : refusal(any, call);
  ownerOfModule(all)?.missedFork?.();
  return undefined;
}

function refusal(owner: CommandRegistration, { file }: Invocation): Route {
  const message = `${showArgument(file)} was started with an 'ipc' channel. To answer such calls, add the option fork: true.`;
  return failWith(owner.noteFailure(failure('UNSUPPORTED', message)));
}
