// The routes that a call and a shell line have in common.

import { commandName } from '../../base/model/command-name.js';
import { showArgument } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { Route } from '../patch/route.js';
import type { Program } from '../playback/virtual-process.js';
import type { CommandRegistration, KnownRegistration } from './registrations.js';
import { commandsIn } from './registrations.js';

export function answeredBy(owners: (CommandRegistration | undefined)[], program: Program): Route {
  if (owners.every((owner) => !owner || owner.acceptsAnyCwd)) program.acceptsAnyCwd = true;
  return { program };
}

/** The interceptor gets `received`, and the real command, if it has to run, is started as the caller asked. */
export function routeTo(owner: CommandRegistration, asked: Invocation, received: Invocation): Route {
  return answeredBy([owner], (run) => {
    if (received !== asked) run.launch = { ...run.launch, file: asked.file, args: asked.args };
    owner.answer(run, received);
  });
}

/** An undefined file is a command that only the running shell can name; allowing the shell allows it. */
export function blocked(files: (string | undefined)[], call: Invocation, all: readonly KnownRegistration[]): Route {
  const block = all.find((registration) => registration.kind === 'block');
  const position = block ? files.findIndex((file) => !block.allows(file ?? call.file, call.cwd)) : -1;
  if (position === -1) {
    for (const each of commandsIn(all)) for (const file of files) each.noteRealProcess?.(file ?? call.file, call);
    return undefined;
  }
  const file = files[position];
  const subject = file === undefined ? 'a shell line whose command is known only at run time' : showArgument(file);
  const name = JSON.stringify(commandName(file ?? call.file));
  return failWith(
    failure(
      'BLOCKED',
      `blockRealCommands() stopped ${subject}. Intercept it, or let it run with { allow: [${name}] }.`,
    ),
  );
}

export function failWith(error: Error): Route {
  return { program: (run) => run.finish({ error }) };
}
