import { commandName } from '../../base/model/command-name.js';
import { findProgram, isBatchFile } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { variable } from '../../base/model/invocation.js';
import { splitArguments } from '../../base/model/windows-arguments.js';
import { stubRoot } from '../../base/platform/stub-root.js';
import type { StdinUse } from '../stub/stub-call.js';
import type { CmdLine } from './cmd-call.js';
import { readCmdCall } from './cmd-call.js';
import type { CmdCommand } from './cmd-commands.js';
import { cmdCommands } from './cmd-commands.js';
import { countMentions } from './mentions.js';
import type { SimpleLine, Survey } from './plan.js';

const RUNS_THE_REST = /^(?:start|cmd|powershell|pwsh|npx|forfiles|wsl|bash|sh|runas)$/;

/** The line's one command, if it has no other. */
export function parseCmdLine(call: Invocation, names: readonly string[] = []): SimpleLine | undefined {
  const line = readCmdCall(call, names);
  const {
    commands: [command],
    isAlone,
  } = cmdCommands(line?.text ?? '');
  if (!line || !command || !isAlone || (expandsLate(line) && line.text.includes('!'))) return undefined;
  const { file, source, redirections } = command;
  if (!redirections.every((redirection) => redirection !== undefined)) return undefined;
  // Only cmd.exe can start a batch file, and only the line itself has the quotes and carets that it would pass on.
  const args = redirections.length === 0 ? call.args : [`${line.switches} /s /c "${source}"`];
  const real = { file: call.file, args, verbatim: redirections.length > 0 || call.verbatim };
  return { file, args: splitArguments(passedOn(command, call)), assignments: {}, redirections, real };
}

/** A batch file that hands its arguments to a program has cmd.exe read them again, and callers escape twice for that. */
function passedOn({ file, tail }: CmdCommand, { env, cwd }: Invocation): string {
  if (!tail.includes('^')) return tail;
  const path = /\.(?:exe|com|cmd|bat)$/i.test(file) ? file : findProgram(file, env, cwd, stubRoot.path);
  if (!(path === undefined ? tail.includes('^"') : isBatchFile(path))) return tail;
  const {
    commands: [again],
    isAlone,
  } = cmdCommands(`program ${tail}`);
  return again && isAlone && again.redirections.length === 0 ? again.tail : tail;
}

function expandsLate({ switches }: CmdLine): boolean {
  return /\/v(?!:off)/i.test(switches);
}

/** Finds the registered commands of a line that cmd.exe has to run, so that stubs can take their places. */
export function surveyCmdLine(call: Invocation, names: readonly string[]): Survey {
  const line = readCmdCall(call, names);
  const survey: Survey = {
    registered: [],
    others: [],
    refusals: [],
    lookedUp: [],
    background: false,
    verbatim: true,
    substitute: () => call.args,
  };
  if (!line) return { ...survey, others: [undefined] };
  const mentioned = (text: string): string[] =>
    names.filter((name) => countMentions(plainly(text), name.toLowerCase()) > 0);
  const refuse = (text: string, reason: string): void =>
    void survey.refusals.push(...mentioned(text).map((name) => ({ name, reason })));
  const stubs: { at: number; use: StdinUse }[] = [];
  const { commands, leadIns } = cmdCommands(line.text);
  for (const leadIn of leadIns) if (/^for\s+\/f/i.test(leadIn)) refuse(leadIn, 'a for /f loop may run it');

  const noteRegistered = (name: string, { start, source, ownsInput }: CmdCommand): void => {
    const at = line.origins[start];
    survey.registered.push(name);
    if (at === undefined || /^[^\s"]*\^[ "]/.test(source)) refuse(name, 'its name is escaped, or inside a variable');
    else stubs.push({ at, use: ownsInput ? 'own' : 'shared' });
  };
  const noteUnknown = ({ file }: CmdCommand): void => {
    const values = expandsLate(line) ? lateValues(line.text, call) : '';
    survey.others.push(undefined);
    refuse(`${line.text} ${values}`, `the command ${file} is known only at run time`);
  };
  const noteOther = (name: string, { file, tail }: CmdCommand): void => {
    survey.others.push(file);
    if (RUNS_THE_REST.test(name)) refuse(tail, `${name} may run it`);
    else if (name === 'where') survey.lookedUp.push(...mentioned(tail));
    // cmd.exe also ends a name at a slash or a parenthesis.
    else if (/^[^\\:]*[/(]/.test(file)) refuse(file.split(/[/(]/)[0] as string, 'its name runs into its arguments');
  };
  const visit = (command: CmdCommand | undefined): void => {
    if (!command) return;
    const name = commandName(command.file, 'win32');
    if (names.includes(name)) noteRegistered(name, command);
    else if (name === 'call') visit(commandAfterCall(command, line));
    else if (/[%!]/.test(command.file) || (name === 'cmd' && !/\/[ckr]/i.test(command.tail))) noteUnknown(command);
    else noteOther(name, command);
  };
  for (const command of commands) visit(command);

  survey.substitute = (prefix) => {
    const put = (text: string, { at, use }: (typeof stubs)[number]): string =>
      `${text.slice(0, at)}${prefix(use)
        .map((word) => (/\W/.test(word) ? `"${word}"` : word))
        .join(' ')} ${text.slice(at)}`;
    return [`${line.switches} /s /c "${stubs.reduceRight(put, line.raw)}"`];
  };
  return survey;
}

function commandAfterCall({ start, ownsInput }: CmdCommand, { text }: CmdLine): CmdCommand | undefined {
  const offset = text.slice(start).search(/\s/) + start;
  const [called] = cmdCommands(text.slice(offset)).commands;
  return called && offset > start ? { ...called, start: offset + called.start, ownsInput } : undefined;
}

function plainly(text: string): string {
  return text.toLowerCase().replace(/[\^"]|\.(?:exe|com|cmd|bat)\b/g, '');
}

function lateValues(text: string, { env }: Invocation): string {
  return [...text.matchAll(/!(\w+)/g)].map(([, name]) => variable(env, name as string)).join(' ');
}
