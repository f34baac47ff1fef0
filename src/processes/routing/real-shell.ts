import type { Invocation } from '../../base/model/invocation.js';
import type { Route } from '../../core/patch/route.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { KnownRegistration } from '../../core/routing/registrations.js';
import { findOwner, findOwnerOfAny } from '../../core/routing/registrations.js';
import { blocked } from '../../core/routing/routes.js';
import { relay } from '../real-process/relay.js';
import type { Survey } from '../shell/plan.js';
import type { LineOwner } from '../shell/substituted-line.js';
import { substitutedLine } from '../shell/substituted-line.js';

/** The real shell runs the line, and `owner` keeps the stubs that stand in for its registered commands. */
export function routeWithStubs(
  call: Invocation,
  survey: Survey,
  all: readonly KnownRegistration[],
  owner: LineOwner | undefined,
): Route {
  return substitutedLine(call, survey, (run, inner) => answerInLine(run, inner, all), owner);
}

function answerInLine(run: VirtualProcess, call: Invocation, all: readonly KnownRegistration[]): void {
  const owner = findOwner(all, call) ?? findOwnerOfAny(all, call);
  if (owner) return owner.answer(run, call);
  // The option `only` leaves the call out, or the command is registered by a path in another folder.
  const refused = blocked([call.file], call, all);
  return refused ? refused.program(run) : relay(run, call);
}
