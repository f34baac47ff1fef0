// Who answers the commands of a shell line: this process alone, or stubs that a real shell starts.

import { commandName } from '../../base/model/command-name.js';
import { showCommand } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { findProgram } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { BUILTINS, mayMention, runsOtherCommands, WRAPPERS } from '../../base/model/programs.js';
import { builtin } from '../../base/platform/builtins.js';
import { onDemand } from '../../base/platform/on-demand.js';
import type { Route } from '../../core/patch/route.js';
import type { Answerer } from '../../core/playback/virtual-process.js';
import type { LineRouter } from '../../core/routing/processes.js';
import type { CommandRegistration, KnownRegistration } from '../../core/routing/registrations.js';
import { answererOf, commandsIn, findOwner, findOwnerOfAny, isOfOtherTest } from '../../core/routing/registrations.js';
import { answeredBy, blocked, failWith } from '../../core/routing/routes.js';
import type { ListStep, Survey } from '../shell/plan.js';
import { plainLine, surveyLine } from '../shell/read-line.js';
import { canRunList, ListRun } from '../shell/run-list.js';
import { canRedirect, runSimpleLine } from '../shell/run-simple-line.js';
import { refusalOf } from './refusal.js';

const realShell = onDemand<typeof import('./real-shell.js')>(() => require('./real-shell.js'));

export const lineRouter: LineRouter = {
  route: (call, names, all) => inProcess(call, names, all) ?? throughShell(call, surveyLine(call, names), all),
  routeBesideAny,
};

/** A line with a named command is taken apart. Any other is one call of '*': its command if it is simple, or else the shell. */
function routeBesideAny(call: Invocation, names: readonly string[], all: readonly KnownRegistration[]): Route {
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
    answeredBy([owner], (run) => (step ? runSimpleLine(run, call, step, answererOf(owner)) : owner.answer(run, call)))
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
  const answerers = owners.map((owner) => owner && answererOf(owner));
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
  return realShell().routeWithStubs(call, survey, all, first);
}

/** The programs of a line that would run for real. The shell's builtins, and wrappers such as `env`, only carry it out. */
function realProgramsIn({ others }: Survey): Survey['others'] {
  return others.filter((file) => file === undefined || !(BUILTINS.has(file) || WRAPPERS.has(commandName(file))));
}

/** Surveys a line as if each of its programs were registered. */
function surveyEveryCommand(call: Invocation, names: readonly string[]): Survey {
  const others = realProgramsIn(surveyLine(call, names)).flatMap((file) => (file ? commandName(file) : []));
  return surveyLine(call, [...names, ...others]);
}
