import { commandName } from '../model/command-name.js';
import { showArgument, showCommand } from '../model/display.js';
import { failure } from '../model/errors.js';
import type { Invocation } from '../model/invocation.js';
import type { Ipc, Registration, Route } from '../patch/registry.js';
import type { VirtualProcess } from '../playback/virtual-process.js';
import { relay } from '../real-process/relay.js';
import { mayMention, runsOtherCommands } from '../shell/programs.js';
import { simpleLine, surveyLine } from '../shell/read-line.js';
import { canRedirect, runSimpleLine } from '../shell/run-simple-line.js';
import { substitutedLine } from '../shell/substituted-line.js';
import { type CommandRegistration, findOwner, type KnownRegistration, visibleNow } from './registrations.js';

/** A shell does these itself, so beside a command that may run they need no permission. */
const BUILTINS = new Set(
  ': . [ alias break builtin cd command continue declare echo eval exec exit export false local printf pwd read readonly return set shift source test trap true type ulimit umask unset wait'.split(
    ' ',
  ),
);

/** Decides who answers a spawn. */
export function route(call: Invocation, members: readonly Registration[], ipc: Ipc): Route {
  const all = members as readonly KnownRegistration[];
  const owner = ipc === 'fork' ? undefined : findOwner(all, call.file, call.cwd);
  if (owner && ipc) {
    const message = `${showArgument(call.file)} was started with an 'ipc' channel, which cannot be replayed or recorded.`;
    return failWith(owner.noteFailure(failure('UNSUPPORTED', `${message} Restore its interceptor for this call.`)));
  }
  if (owner) return { program: (run) => owner.answer(run, call) };
  return runsOtherCommands(commandName(call.file), call.file) ? routeLine(call, all) : blocked([call.file], call, all);
}

function routeLine(call: Invocation, all: readonly KnownRegistration[]): Route {
  const commands = all.filter((registration) => registration.kind === 'command');
  const names = commands.map(({ name }) => name);
  if (commands.length === all.length && !mayMention(call.args, names)) return undefined;

  const simple = simpleLine(call);
  const owner = simple && findOwner(all, simple.file, call.cwd);
  if (owner && canRedirect(simple, call)) return { program: (run) => runSimpleLine(run, call, simple, owner.answer) };

  const survey = surveyLine(call, names);
  if (survey.refusal) {
    const { name, reason } = survey.refusal;
    const error = failure(
      'SHELL',
      `refused to run ${showCommand([call.file, ...call.args])}\n` +
        `  It could run the real ${showArgument(name)}: ${reason}.\n` +
        '  To fix: name the command plainly in the line, intercept the outer program instead, ' +
        'or put a stand-in on PATH with `cli-replay shim`.',
    );
    const visible = visibleNow(all);
    // Any interceptor's secret may be in the line.
    for (const registration of commands) registration.hideSecrets(error);
    commands.find((registration) => registration.name === name && visible.includes(registration))?.noteFailure(error);
    return failWith(error);
  }
  const external = survey.others.filter((file) => file === undefined || !BUILTINS.has(file));
  const needsPermission = external.length > 0 || survey.registered.length > 0 ? external : survey.others;
  const runsNothing = survey.others.length + survey.registered.length === 0;
  const refused = blocked(runsNothing ? [call.file] : needsPermission, call, all);
  if (refused || survey.registered.length === 0) return refused;
  const visible = visibleNow(all);
  const first = visible.find(
    (registration): registration is CommandRegistration =>
      registration.kind === 'command' && survey.registered.includes(registration.name),
  );
  return substitutedLine(call, survey, (run, inner) => answerInLine(run, inner, visible), first?.afterRestore);
}

function answerInLine(run: VirtualProcess, call: Invocation, all: readonly KnownRegistration[]): void {
  const owner = findOwner(all, call.file, call.cwd);
  if (owner) return owner.answer(run, call);
  // The name of a command that is registered by its path, in another folder.
  const refused = blocked([call.file], call, all);
  return refused ? refused.program(run) : relay(run, call);
}

/** An undefined file is a command that only the running shell can name; allowing the shell allows it. */
function blocked(files: (string | undefined)[], call: Invocation, all: readonly KnownRegistration[]): Route {
  const block = all.find((registration) => registration.kind === 'block');
  const position = block ? files.findIndex((file) => !block.allows(file ?? call.file, call.cwd)) : -1;
  if (position === -1) return undefined;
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

function failWith(error: Error): Route {
  return { program: (run) => run.finish({ error }) };
}
