import type { Command, ParsedScript, SyntaxNode } from 'unbash';
import { tolerate } from '../../base/platform/files.js';
import { libraries } from '../../base/platform/libraries.js';
import type { Joint } from './plan.js';

const SET_PREFIX = /^set(?: +-[eu]+| +-[eu]*o +(?:pipefail|errexit|nounset))+$/;
const SEPARATOR = /^[ \t]*(?:(&&|\|\|?)[ \t\n]*|[;\n][ \t\n]*)$/;
const REMEMBERED_LINES = 512;

/** A line that is nothing but commands and the operators between them. */
export interface Shape {
  /** A leading `set -euo pipefail`, or ''. */
  options: string;
  commands: { command: Command; joint: Joint; lineNumber: number }[];
}

const shapes = new Map<string, Shape | undefined>();

export function shapeOf(line: string): Shape | undefined {
  if (shapes.has(line)) return shapes.get(line);
  if (shapes.size >= REMEMBERED_LINES) shapes.clear();
  const { parse } = libraries.unbash();
  // The parser recurses, so a line that nests deeply enough overflows the stack. The real shell then runs it.
  const shape = tolerate(['RangeError', 'SyntaxError'], () => findShape(line, parse(line)));
  if (line.length < 4096) shapes.set(line, shape);
  return shape;
}

function findShape(line: string, script: ParsedScript): Shape | undefined {
  // A continuation can split a variable's name or an operator, and a last backslash differs by shell.
  if (/[$<>&|~]\w*\\\n|\d\\\n|\\$/.test(line) || script.errors?.length) return undefined;
  const all = script.commands.flatMap(commandsIn);
  if (!all.every((command): command is Command => command !== undefined && isWhole(command, line))) return undefined;
  // The parser recovers from some mistakes without a word, so nothing but space and a comment may be left over.
  if (!/^[ \t]*;?(?:[ \t\n]|(?<=[ \t\n;])#.*)*$/.test(line.slice(all.at(-1)?.end).replace(/^#/, '!'))) return undefined;
  if (!/^(?:\s|#.*\n)*$/.test(line.slice(0, all[0]?.pos))) return undefined;
  const commands: Shape['commands'] = [];
  for (const [position, command] of all.entries()) {
    const separator = SEPARATOR.exec(position === 0 ? ';' : line.slice(all[position - 1]?.end, command.pos));
    if (!separator) return undefined;
    commands.push({
      command,
      joint: (separator[1] ?? ';') as Joint,
      lineNumber: line.slice(0, command.pos).split('\n').length,
    });
  }
  const first = line.slice(all[0]?.pos, all[0]?.end);
  const hasOptions = SET_PREFIX.test(first) && commands[1]?.joint === ';';
  return hasOptions ? { options: first, commands: commands.slice(1) } : { options: '', commands };
}

/** Undefined stands for anything that is not a plain command. */
function commandsIn(node: SyntaxNode): (Command | undefined)[] {
  if (node.type === 'Statement' && !node.background) return commandsIn(node.command);
  if (node.type === 'AndOr' || (node.type === 'Pipeline' && node.prefixes.length === 0))
    return node.commands.flatMap(commandsIn);
  return [node.type === 'Command' && node.name ? node : undefined];
}

function isWhole(command: Command, line: string): boolean {
  const items = [...command.prefix, command.name as { pos: number; end: number }, ...command.suffix];
  const gaps = items.map(({ pos }, position) => line.slice(items[position - 1]?.end ?? command.pos, pos));
  return [...gaps, line.slice(items.at(-1)?.end, command.end)].every((gap) => /^(?:[ \t]|\\\n)*$/.test(gap));
}
