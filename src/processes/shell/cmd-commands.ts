import type { Redirection } from './plan.js';

// cmd.exe's own pass over a line: carets, quotes, redirections, operators and parentheses.

const REDIRECTION = /^(\d?)(>>|>|<)[ \t]*(&\d|(?:"[^"]*"|[^\s"&|<>^)])+)/;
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
  let [position, depth, operators, isPiped] = [0, 0, 0, false];
  while (position < line.length) {
    const rest = line.slice(position);
    const skipped = /^(?:[\s@,;=]+|&&?|\|\|?|[()])/.exec(rest)?.[0];
    const leadIn = skipped ? undefined : LEAD_IN.exec(rest)?.[0];
    if (skipped ?? leadIn) {
      if (leadIn) leadIns.push(leadIn);
      if (leadIn || /[&|()\n]/.test(skipped as string)) [operators, isPiped] = [operators + 1, skipped === '|'];
      depth += skipped === '(' ? 1 : skipped === ')' && depth > 0 ? -1 : 0;
      position += (skipped ?? (leadIn as string)).length;
    } else {
      const { command, end } = readCommand(line, position, depth > 0);
      commands.push({ ...command, ownsInput: isPiped || command.ownsInput });
      position = Math.max(end, position + 1);
    }
  }
  return { commands, leadIns, isAlone: commands.length === 1 && operators === 0 };
}

function readCommand(line: string, from: number, inBlock: boolean): { command: CmdCommand; end: number } {
  const command: CmdCommand = { start: from, file: '', tail: '', source: '', redirections: [], ownsInput: false };
  let [position, quoted, hasName] = [from, false, false];
  for (; position < line.length; position++) {
    const character = line.charAt(position);
    const mayRedirect = !quoted && (/[<>]/.test(character) || (/\d/.test(character) && /^$|\s$/.test(command.source)));
    const redirection = mayRedirect ? REDIRECTION.exec(line.slice(position)) : null;
    if (redirection) {
      command.redirections.push(toRedirection(redirection));
      command.ownsInput ||= redirection[2] === '<';
      hasName ||= command.source !== '';
      position += redirection[0].length - 1;
      continue;
    }
    if (character === '\n' || (!quoted && (/[&|]/.test(character) || (inBlock && character === ')')))) break;
    if (!quoted && /[<>]/.test(character)) command.redirections.push(undefined);
    if (command.source === '' && /[\s@,;=]/.test(character)) continue;
    if (command.source === '') command.start = position;
    const isEscape = character === '^' && !quoted;
    const meant = isEscape ? line.charAt(++position) : character;
    if (character === '"') quoted = !quoted;
    hasName ||= !quoted && !isEscape && /[\s,;=]/.test(character);
    command.source += isEscape ? `^${meant}` : meant;
    if (hasName) command.tail += meant;
    else if (meant !== '"') command.file += meant;
  }
  return { command, end: position };
}

function toRedirection([, digit, operator, target = '']: RegExpExecArray): Redirection | undefined {
  const descriptor = digit ? Number(digit) : operator === '<' ? 0 : 1;
  if (descriptor > 2 || (descriptor === 0) !== (operator === '<')) return undefined;
  if (target.startsWith('&'))
    return descriptor > 0 && /[12]/.test(target) ? { type: 'copy', descriptor, from: Number(target[1]) } : undefined;
  const path = target.replaceAll('"', '');
  if (/^nul:?$/i.test(path)) return { type: 'null', descriptor };
  return /^(?:con|prn|aux)\b/i.test(path)
    ? undefined
    : { type: 'file', descriptor, path, flags: operator === '<' ? 'r' : operator === '>' ? 'w' : 'a' };
}
