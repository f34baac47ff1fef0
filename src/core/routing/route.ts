import { ANY_COMMAND, commandName, platformOfCalls } from '../../base/model/command-name.js';
import { printable, showArgument, showCommand } from '../../base/model/display.js';
import { failure, warn } from '../../base/model/errors.js';
import { findProgram } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { asPackageManagerCall } from '../../base/model/package-managers.js';
import { BUILTINS, mayMention, runsOtherCommands } from '../../base/model/programs.js';
import { splitArguments } from '../../base/model/windows-arguments.js';
import { builtin } from '../../base/platform/builtins.js';
import { debug } from '../../base/platform/debug.js';
import { relay } from '../../processes/real-process/relay.js';
import { withClock } from '../../processes/routing/child-clock.js';
import { withStubs } from '../../processes/routing/path-stubs.js';
import { withOwner } from '../../processes/routing/process-owners.js';
import { refusalOf } from '../../processes/routing/refusal.js';
import type { ListStep, Survey } from '../../processes/shell/plan.js';
import { plainLine, surveyLine } from '../../processes/shell/read-line.js';
import { canRunList, ListRun } from '../../processes/shell/run-list.js';
import { canRedirect, runSimpleLine } from '../../processes/shell/run-simple-line.js';
import { substitutedLine } from '../../processes/shell/substituted-line.js';
import type { Ipc, Registration, Route } from '../patch/registry.js';
import type { Answerer, Program, VirtualProcess } from '../playback/virtual-process.js';
import { realProgramsIn, surveyEveryCommand } from './any-command.js';
import type { CommandRegistration, KnownRegistration } from './registrations.js';
import { commandsIn, findOwner, findOwnerOfAny, isOfOtherTest } from './registrations.js';

/** Decides who answers a spawn. */
export function route(call: Invocation, members: readonly Registration[], ipc: Ipc): Route {
  const all = (members as readonly KnownRegistration[]).filter(
    (each) => each.kind === 'block' || each.isActive?.(call) !== false,
  );
  const lackingStubs = commandsIn(all).filter(({ needsStubForEachCall }) => needsStubForEachCall);
  const chosen =
    lackingStubs.length > 0 && !ipc ? afterAddingStubs(call, all, lackingStubs) : chooseRoute(call, all, ipc);
  // Without its arguments, in which no interceptor would know a secret.
  if (!chosen) debug?.(`${showArgument(call.file)}: runs for real, as it starts no intercepted command`);
  else chosen.program.lacksFolder = (code) => warnOfFolder(call, code, all);
  return chosen;
}

/** Node's own error names only the command, which in replay reads as if it had not been intercepted. */
function warnOfFolder({ file, cwd }: Invocation, code: string, all: readonly KnownRegistration[]): void {
  const commands = commandsIn(all);
  const notice = new Error(
    `${showArgument(file)} fails with ${code}, as it would for real: its cwd, ${printable(cwd)}, cannot be entered.`,
  );
  if (commands.every(({ records }) => records)) return;
  for (const registration of commands) registration.hideSecrets(notice);
  warn(notice.message);
}

function afterAddingStubs(call: Invocation, all: readonly KnownRegistration[], commands: CommandRegistration[]): Route {
  const program = (run: VirtualProcess): void => chooseRoute(withStubs(run, call, commands), all, false)?.program(run);
  return { program };
}

function chooseRoute(call: Invocation, all: readonly KnownRegistration[], ipc: Ipc): Route {
  // The caller has quoted the arguments itself, and the command would get them without those quotes.
  const isVerbatim = call.verbatim && platformOfCalls() === 'win32';
  const received = isVerbatim ? { ...call, args: splitArguments(call.args.join(' ')) } : call;
  const isLine = runsOtherCommands(commandName(call.file), call.file);
  const named = ipc === 'fork' ? undefined : findOwner(all, received);
  const managerCall = named || ipc ? undefined : asPackageManagerCall(received);
  const manager = managerCall && findOwner(all, managerCall);
  if (manager) return answeredBy([manager], (run) => answerAs(run, call, managerCall, manager));
  const owner = named ?? (isLine && !ipc ? undefined : findOwnerOfAny(all, received));
  if (owner && ipc && (named || !owner.passesMissesThrough)) {
    const message = `${showArgument(call.file)} was started with an 'ipc' channel, which cannot be replayed or recorded.`;
    const advice = named ? 'Restore its interceptor for this call.' : "Leave it out of '*' with the option only.";
    return failWith(owner.noteFailure(failure('UNSUPPORTED', `${message} ${advice}`)));
  }
  if (owner && !ipc)
    return answeredBy([owner], (run) => (isVerbatim ? answerAs(run, call, received, owner) : owner.answer(run, call)));
  const found = isLine ? routeLine(call, all, ipc) : blocked([call.file], call, all);
  const hasStubs = commandsIn(all).some(({ stubFolder }) => stubFolder);
  return hasStubs ? markedWithOwner(found ?? besideStubs(call), call) : found;
}

function answeredBy(owners: (CommandRegistration | undefined)[], program: Program): Route {
  if (owners.every((owner) => !owner || owner.acceptsAnyCwd)) program.acceptsAnyCwd = true;
  return { program };
}

/** The interceptor gets `received`, and the real command, if it has to run, is started as the caller asked. */
function answerAs(run: VirtualProcess, asked: Invocation, received: Invocation, owner: CommandRegistration): void {
  run.launch = { ...run.launch, file: asked.file, args: asked.args };
  owner.answer(run, received);
}

/** Node's own sync call would block the thread that has to answer the stubs. */
function besideStubs(call: Invocation): NonNullable<Route> {
  debug?.(`${showArgument(call.file)}: runs for real, with the stubs on its PATH`);
  return { program: (run) => relay(run, call), substitute: () => ({ args: call.args, release() {} }) };
}

/** For a route that starts a real process, whose descendants may call through the stubs. */
function markedWithOwner(found: NonNullable<Route>, call: Invocation): Route {
  const { program, substitute } = found;
  const env = substitute && withClock(withOwner(call.env));
  if (!substitute || env === call.env) return found;
  return {
    program(run) {
      run.launch.env = env;
      program(run);
    },
    substitute: (...context) => ({ ...substitute(...context), env }),
  };
}

function routeLine(call: Invocation, all: readonly KnownRegistration[], ipc: Ipc): Route {
  const commands = commandsIn(all);
  const names = commands.map(({ name }) => name).filter((name) => name !== ANY_COMMAND);
  const besideAny = names.length < commands.length && !ipc ? routeLineBesideAny(call, names, all) : undefined;
  if (besideAny) return besideAny;
  if (commands.length === all.length && !mayMention(call.args, names)) return blocked([call.file], call, all);
  return inProcess(call, names, all) ?? throughShell(call, surveyLine(call, names), all);
}

/** A line with a named command is taken apart. Any other is one call of '*': its command if it is simple, or else the shell. */
function routeLineBesideAny(call: Invocation, names: readonly string[], all: readonly KnownRegistration[]): Route {
  const survey = names.length > 0 && mayMention(call.args, names) ? surveyEveryCommand(call, names) : undefined;
  if (survey?.registered.some((name) => names.includes(name))) {
    const owner = realProgramsIn(survey).length > 0 ? findOwnerOfAny(all, call) : undefined;
    if (!owner) return inProcess(call, names, all) ?? throughShell(call, survey, all);
    const message =
      `refused to run ${showCommand([call.file, ...call.args])}\n  It has a script, or a command that is known only at run time, ` +
      "which '*' cannot stand in for.\n  To fix: name the command plainly in the line, or leave the line to '*' alone.";
    return failWith(owner.noteFailure(failure('SHELL', message)));
  }
  const [first, second] = plainLine(call, names)?.steps ?? [];
  const step = first && !second && canRedirect(first, call) ? first : undefined;
  const owner = findOwnerOfAny(all, step ? { ...call, file: step.file, args: step.args } : call);
  return (
    owner &&
    answeredBy([owner], (run) => (step ? runSimpleLine(run, call, step, owner.answer) : owner.answer(run, call)))
  );
}

function inProcess(call: Invocation, names: readonly string[], all: readonly KnownRegistration[]): Route {
  const line = plainLine(call, names);
  const ownerOf = ({ file, args }: ListStep): CommandRegistration | undefined => {
    const step = { ...call, file, args };
    const isProgram = (): boolean => !BUILTINS.has(file) && !runsOtherCommands(commandName(file), file);
    return findOwner(all, step) ?? (isProgram() ? findOwnerOfAny(all, step) : undefined);
  };
  const owners = line?.steps.map(ownerOf) ?? [];
  const answerers = owners.map((owner) => owner?.answer);
  if (!line || !canRunList(line, answerers, call)) return undefined;
  if (line.steps.length > 1)
    return answeredBy(owners, (run) => new ListRun(run, call, line, answerers.map(inThisContext)).start());
  return answeredBy(owners, (run) => runSimpleLine(run, call, line.steps[0] as ListStep, answerers[0] as Answerer));
}

/** A later command of a list belongs to the test that started the list. */
function inThisContext(answer: Answerer | undefined): Answerer | undefined {
  const context = answer && new (builtin('async_hooks').AsyncResource)('CliReplayList');
  return answer && ((run, call) => context?.runInAsyncScope(answer, undefined, run, call));
}

function throughShell(call: Invocation, survey: Survey, all: readonly KnownRegistration[]): Route {
  // The running test's own interceptors come first, so that a refusal is charged to them.
  const commands = commandsIn(all).sort((left, right) => Number(isOfOtherTest(left)) - Number(isOfOtherTest(right)));
  const refused = refusalOf(call, survey, commands);
  if (refused) return failWith(refused);
  for (const name of survey.lookedUp)
    if (!findProgram(name, call.env, call.cwd))
      commands.find((registration) => registration.name === name)?.wasNotFound?.();

  const external = survey.others.filter((file) => file === undefined || !BUILTINS.has(file));
  const needsPermission = external.length > 0 || survey.registered.length > 0 ? external : survey.others;
  const runsNothing = survey.others.length + survey.registered.length === 0;
  const stopped = blocked(runsNothing ? [call.file] : needsPermission, call, all);
  if (stopped || survey.registered.length === 0) return stopped;
  const first = commands.find(({ name }) => survey.registered.includes(name));
  return substitutedLine(call, survey, (run, inner) => answerInLine(run, inner, all), first);
}

function answerInLine(run: VirtualProcess, call: Invocation, all: readonly KnownRegistration[]): void {
  const owner = findOwner(all, call) ?? findOwnerOfAny(all, call);
  if (owner) return owner.answer(run, call);
  // The option `only` leaves the call out, or the command is registered by a path in another folder.
  const refused = blocked([call.file], call, all);
  return refused ? refused.program(run) : relay(run, call);
}

/** An undefined file is a command that only the running shell can name; allowing the shell allows it. */
function blocked(files: (string | undefined)[], call: Invocation, all: readonly KnownRegistration[]): Route {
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

function failWith(error: Error): Route {
  return { program: (run) => run.finish({ error }) };
}
