import { commandName } from '../../base/model/command-name.js';
import { findProgram } from '../../base/model/find-program.js';
import type { Invocation } from '../../base/model/invocation.js';
import { splitPair } from '../../base/model/invocation.js';
import { quoteArgument } from '../../base/model/windows-arguments.js';
import { WINDOWS } from '../../base/platform/builtins.js';

// From a call of cmd.exe to the line that it will parse.

const SWITCHES = /^\s*((?:\/[^\s/ckr"][^\s/"]*\s*)*)\/[ckr]\s*(.*)$/is;
/** The first form is how cross-spawn writes a literal percent sign. */
const VARIABLE = /%%cd:~,%|%([^%:]+)(?::(?:~(-?\d*)(?:,(-?\d*))?|([^=%]+)=([^%]*)))?%(?!%?cd:~,%)/gi;

export interface CmdLine {
  switches: string;
  /** As written, without the quotes that cmd.exe takes off. */
  raw: string;
  /** With its variables expanded. */
  text: string;
  /** For each position in `text`, its place in `raw`. Undefined inside the value of a variable. */
  origins: (number | undefined)[];
}

/** Undefined for a cmd.exe that reads its commands from stdin. `names` are the commands that need not be installed. */
export function readCmdCall(call: Invocation, names: readonly string[]): CmdLine | undefined {
  const { args, verbatim = !WINDOWS && /^".*"$/s.test(args.at(-1) ?? '') } = call;
  const [, switches, rest] = SWITCHES.exec((verbatim ? args : args.map(quoteArgument)).join(' ')) ?? [];
  if (switches === undefined || rest === undefined) return undefined;
  const program = /\/s/i.test(switches) ? undefined : /^"([^"&<>()@^|]*\s[^"&<>()@^|]*)"[^"]*$/.exec(rest)?.[1];
  const isRegistered =
    program !== undefined && /^[A-Za-z]:/.test(program) && names.includes(commandName(program, 'win32'));
  const keepsQuotes = isRegistered || (program !== undefined && findProgram(program, call.env, call.cwd) !== undefined);
  const raw = keepsQuotes || !rest.startsWith('"') ? rest : rest.slice(1).replace(/"([^"]*)$/, '$1');
  return { switches, raw, ...expand(raw, call) };
}

function expand(raw: string, { env, cwd }: Invocation): Pick<CmdLine, 'text' | 'origins'> {
  const values = new Map([
    ['CD', cwd],
    ...env.map(splitPair).map(([name, value]) => [name.toUpperCase(), value] as const),
  ]);
  const origins: CmdLine['origins'] = [];
  let text = '';
  for (let position = 0; position < raw.length; ) {
    VARIABLE.lastIndex = position;
    const match = raw[position] === '%' ? VARIABLE.exec(raw) : null;
    const value = match?.index === position ? variableValue(match, values) : undefined;
    const piece = value ?? raw.charAt(position);
    for (let offset = 0; offset < piece.length; offset++) origins.push(offset === 0 ? position : undefined);
    text += piece;
    position += value === undefined ? 1 : (match as RegExpExecArray)[0].length;
  }
  return { text, origins };
}

function variableValue(
  [, name, start, length, from, to = '']: RegExpExecArray,
  values: Map<string, string>,
): string | undefined {
  const value = name === undefined ? '%' : values.get(name.toUpperCase());
  if (value === undefined || (start === undefined && from === undefined)) return value;
  if (from !== undefined)
    return value.replace(
      new RegExp(
        from.replace(/^\*|\W/g, (sign, at) => (sign === '*' && at === 0 ? '^.*?' : `\\${sign}`)),
        'gi',
      ),
      () => to,
    );
  return value.slice(Number(start)).slice(0, length === undefined ? undefined : Number(length));
}
