import type { Redirection } from './plan.js';

// cmd.exe's own pass over a line: carets, quotes, redirections, operators and parentheses.

const REDIRECTION = /^(\d?)(>>|>|<)[ \t]*(&\d|(?:"[^"]*"|[^\s"&|<>^)])+)/;
const BETWEEN_COMMANDS = /^(?:[\s@,;=]+|&&?|\|\|?|[()])/;
/** A caret and what it escapes; text in quotes, which a newline also ends; a plain word; or any one character. */
const TOKEN = /^(?:\^.?|"[^"\n]*"?|[A-Za-z]\w*|.)/s;
/** What may stand before a command without being one. */
const LEAD_IN =
  /^(?:else(?=[\s(])|if\s+(?:\/i\s+)?(?:not\s+)?(?:(?:exist|defined|errorlevel)\s+(?:"[^"]*"|\S)+|(?:"[^"]*"|[^\s=])+(?:\s*==\s*|\s+(?:equ|neq|lss|leq|gtr|geq)\s+)(?:"[^"]*"|\S)+)|for\s.*?\sin\s*\((?:"[^"]*"|'[^']*'|[^)])*\)\s*do(?=[\s(]))/i;

export interface CmdCommand {
  /** Where its name starts in the line. */
  start: number;
  /** The name, without quotes and carets. */
  file: string;
  /** What follows the name, without carets and redirections. */
  tail: string;
  /** Name and tail as they were written. */
  source: string;
  /** Undefined stands for one that only cmd.exe can carry out. */
  redirections: (Redirection | undefined)[];
  /** Whether its stdin is a pipe or a file of its own. */
  ownsInput: boolean;
}

/** `isAlone` says that the line is one command and nothing else. `leadIns` are its conditions and loop headers. */
export function cmdCommands(line: string): { commands: CmdCommand[]; leadIns: string[]; isAlone: boolean } {
  const commands: CmdCommand[] = [];
  const leadIns: string[] = [];
  let [position, depth, lastOperator] = [0, 0, ''];
  while (position < line.length) {
    const rest = line.slice(position);
    const leadIn = LEAD_IN.exec(rest)?.[0];
    const skipped = leadIn ?? BETWEEN_COMMANDS.exec(rest)?.[0];
    if (!skipped) {
      const { command, end } = readCommand(line, position, depth > 0);
      commands.push({ ...command, ownsInput: lastOperator === '|' || command.ownsInput });
      position = Math.max(end, position + 1);
      continue;
    }
    if (leadIn) leadIns.push(leadIn);
    if (leadIn || /[&|()\n]/.test(skipped)) lastOperator = skipped;
    if (skipped === '(') depth++;
    else if (skipped === ')') depth = Math.max(0, depth - 1);
    position += skipped.length;
  }
  return { commands, leadIns, isAlone: commands.length === 1 && lastOperator === '' };
}

function readCommand(line: string, from: number, inBlock: boolean): { command: CmdCommand; end: number } {
  const command: CmdCommand = { start: from, file: '', tail: '', source: '', redirections: [], ownsInput: false };
  let [position, hasName] = [from, false];
  while (position < line.length) {
    const rest = line.slice(position);
    const redirection = leadingRedirection(rest, command.source);
    const token = (redirection ?? (TOKEN.exec(rest) as RegExpExecArray))[0];
    if (/^[&|\n]/.test(token) || (inBlock && token === ')')) break;
    if (redirection) {
      command.redirections.push(toRedirection(redirection));
      command.ownsInput ||= redirection[2] === '<';
      hasName ||= command.source !== '';
    } else if (command.source !== '' || !/^[\s@,;=]/.test(token)) {
      if (command.source === '') command.start = position;
      hasName ||= /^[\s,;=]/.test(token);
      appendToken(command, token, hasName);
    }
    position += token.length;
  }
  return { command, end: position };
}

/** A digit is a descriptor only at the start of a word, so `log2>out` redirects stdout. */
function leadingRedirection(rest: string, before: string): RegExpExecArray | null {
  return /^\d/.test(rest) && /\S$/.test(before) ? null : REDIRECTION.exec(rest);
}

function appendToken(command: CmdCommand, token: string, hasName: boolean): void {
  // This sign starts no redirection that we can read, so only cmd.exe can carry it out.
  if (token === '<' || token === '>') command.redirections.push(undefined);
  const unescaped = token.startsWith('^') ? token.slice(1) : token;
  command.source += token;
  if (hasName) command.tail += unescaped;
  else command.file += unescaped.replaceAll('"', '');
}

function toRedirection([, digit, operator, target = '']: RegExpExecArray): Redirection | undefined {
  const descriptor = digit ? Number(digit) : operator === '<' ? 0 : 1;
  if (descriptor > 2 || (descriptor === 0) !== (operator === '<')) return undefined;
  if (target.startsWith('&'))
    return descriptor > 0 && /[12]/.test(target) ? { type: 'copy', descriptor, from: Number(target[1]) } : undefined;
  const path = target.replaceAll('"', '');
  if (/^nul:?$/i.test(path)) return { type: 'null', descriptor };
  if (/^(?:con|prn|aux)\b/i.test(path)) return undefined;
  return { type: 'file', descriptor, path, flags: operator === '<' ? 'r' : operator === '>' ? 'w' : 'a' };
}
