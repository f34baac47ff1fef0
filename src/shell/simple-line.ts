import type { Command, Redirection as ParsedRedirection, ParsedScript, Word } from 'unbash';
import { type Invocation, sameStrings, variable } from '../model/invocation.js';
import { attempt } from '../platform/files.js';
import { libraries } from '../platform/libraries.js';
import type { Redirection, SimpleLine } from './plan.js';
import { realShellName } from './shell-call.js';
import { environmentLookup, fieldsOf, piecesOf, type WordRules } from './word.js';

const KNOWN_SHELLS = new Set(['bash', 'dash', 'sh']);
const HARMLESS_FLAGS = /^(?:-[eu]*c[eu]*|-[eu]+|--noprofile|--norc)$/;
const SET_PREFIX = /^set(?: +-[eu]+| +-[eu]*o +(?:pipefail|errexit|nounset))+$/;
const FILE_FLAGS: Record<string, 'r' | 'w' | 'a'> = { '<': 'r', '>': 'w', '>>': 'a' };
const REMEMBERED_LINES = 512;

interface Shape {
  command: Command;
  /** A leading `set -euo pipefail`, or ''. */
  options: string;
  /** The last reading, kept for a line that takes nothing from the environment. */
  constant?: { flags: string[]; isBash: boolean; line: SimpleLine | undefined };
}

const shapes = new Map<string, Shape | undefined>();

/** Undefined means "ask the real shell", which is the answer wherever shells differ or we are not sure. */
export function parseSimpleLine(call: Invocation): SimpleLine | undefined {
  const flagCount = call.args.findIndex((word) => !HARMLESS_FLAGS.test(word));
  const flags = call.args.slice(0, flagCount);
  const line = call.args[flagCount];
  if (line === undefined || /^[-+]/.test(line) || !flags.some((flag) => /^-\w*c/.test(flag))) return undefined;
  const shape = shapeOf(line);
  const shell = shape && realShellName(call);
  if (!shape || !shell || !KNOWN_SHELLS.has(shell)) return undefined;
  const isBash = shell === 'bash';
  if (
    isBash ? call.env.some(changesBash) : /pipefail/.test(shape.options) || flags.some((flag) => flag.startsWith('--'))
  ) {
    return undefined;
  }
  const { constant } = shape;
  if (constant?.isBash === isBash && sameStrings(constant.flags, flags)) return constant.line;
  let isConstant = true;
  const expanded = expandLine(shape, flags, isBash, (name) => {
    isConstant = false;
    return variable(call.env, name);
  });
  if (isConstant) shape.constant = { flags, isBash, line: expanded };
  return expanded;
}

function expandLine(
  shape: Shape,
  flags: string[],
  isBash: boolean,
  read: (name: string) => string | undefined,
): SimpleLine | undefined {
  const unsetIsError = /-\w*u|nounset/.test(`${shape.options} ${flags.join(' ')}`);
  const assignments: [string, string][] = [];
  const fromEnvironment = environmentLookup(read);
  const rules: WordRules = {
    ansiC: isBash,
    lookup(name) {
      // Shells disagree on who sees a variable that the same command assigns.
      if (shape.command.prefix.some((item) => item.type === 'Assignment' && item.name === name)) return undefined;
      const value = fromEnvironment(name);
      return value === null && unsetIsError ? undefined : value;
    },
  };

  const { command } = shape;
  const words: string[] = [];
  const redirections: Redirection[] = [];
  for (const item of [...command.prefix, command.name as Word, ...command.suffix]) {
    if (item.type === 'Word') {
      const fields = expand(item, rules);
      if (!fields || fields.length > 1) return undefined;
      words.push(...fields);
    } else if (item.type === 'Assignment') {
      const pieces = item.value.type === 'Word' && isPlain(item.value) ? piecesOf(item.value, rules) : undefined;
      const value = pieces && fieldsOf(pieces.map(({ text }) => ({ text, splits: false })))?.join('');
      if (value === undefined || words.length > 0 || item.append || item.index) return undefined;
      if (fromEnvironment(item.name) === undefined || !item.text.startsWith(`${item.name}=`)) return undefined;
      assignments.push([item.name, value]);
    } else {
      const redirection = toRedirection(item, rules);
      if (!redirection) return undefined;
      redirections.push(redirection);
    }
  }
  const [file, ...args] = words;
  if (!file) return undefined;
  const around = (other: string): string[] => {
    const redirected = redirections.map((item) =>
      item.type === 'copy' ? `${item.descriptor}>&${item.from}` : `${item.descriptor}>/dev/null`,
    );
    return [...flags, `${shape.options && `${shape.options};`}${other} ${redirected.join(' ')}`];
  };
  return { file, args, assignments: Object.fromEntries(assignments), redirections, around };
}

function changesBash(pair: string): boolean {
  return /^(?:BASH_ENV|BASH_FUNC_.*?|BASHOPTS|SHELLOPTS)=/.test(pair);
}

function shapeOf(line: string): Shape | undefined {
  if (shapes.has(line)) return shapes.get(line);
  if (shapes.size >= REMEMBERED_LINES) shapes.clear();
  const { parse } = libraries.unbash();
  const shape = attempt(() => findShape(line, parse(line)));
  if (line.length < 4096) shapes.set(line, shape);
  return shape;
}

function findShape(line: string, { commands, errors }: ParsedScript): Shape | undefined {
  // A continuation can split a variable's name or an operator, and a last backslash differs by shell.
  if (/[$<>&~]\w*\\\n|\d\\\n|\\$/.test(line)) return undefined;
  if (errors?.length || commands.length > 2 || commands.some(({ background }) => background)) return undefined;
  const command = commands.at(-1)?.command;
  const first = commands.length === 2 ? commands[0]?.command : undefined;
  const options = first ? line.slice(first.pos, first.end) : '';
  if (command?.type !== 'Command' || !command.name || (first && !SET_PREFIX.test(options))) return undefined;
  // The parser recovers from some mistakes without a word, so nothing but space and a comment may be left over.
  if (!/^[ \t]*;?(?:[ \t\n]|(?<=[ \t\n;])#.*)*$/.test(line.slice(command.end).replace(/^#/, '!'))) return undefined;
  const items = [...command.prefix, command.name, ...command.suffix];
  const gaps = items.map(({ pos }, position) => line.slice(items[position - 1]?.end ?? command.pos, pos));
  if (![...gaps, line.slice(items.at(-1)?.end, command.end)].every((gap) => /^(?:[ \t]|\\\n)*$/.test(gap)))
    return undefined;
  return { command, options };
}

function expand(word: Word, rules: WordRules): string[] | undefined {
  return isPlain(word) ? fieldsOf(piecesOf(word, rules)) : undefined;
}

/** False for unquoted text that some shell may expand: patterns, braces, a later tilde, a stray dollar. */
function isPlain(word: Word): boolean {
  const parts = word.parts ?? [{ type: 'Literal', text: word.text }];
  const literal = (part: { type: string; text: string }): string => part.text.replace(/\\./gs, '_');
  const unquoted = parts.map((part) => (part.type === 'Literal' ? literal(part) : '_')).join('');
  const quotedDollar = word.parts?.some(
    (part) =>
      part.type === 'DoubleQuoted' &&
      part.parts.some((inner) => inner.type === 'Literal' && /\$[[{(]/.test(literal(inner))),
  );
  return !quotedDollar && !/[*?[()`]|\$.|[=:]~|\{.*(?:,|\.\.).*\}/s.test(unquoted) && !/\\\n~/.test(word.text);
}

function toRedirection(item: ParsedRedirection, rules: WordRules): Redirection | undefined {
  if (item.type !== 'Redirect' || !item.target || item.descriptor?.type === 'FileDescriptorVariable') return undefined;
  // dash reads only one digit as a descriptor.
  if (item.descriptor && item.descriptor.end - item.descriptor.pos > 1) return undefined;
  const descriptor = item.descriptor?.value ?? (item.operator === '<' ? 0 : 1);
  const pieces = isPlain(item.target) ? piecesOf(item.target, rules) : [];
  const [path, second] = fieldsOf(pieces) ?? [];
  const isUnsplit = path === pieces.map(({ text }) => text).join('');
  if (!path || second || !isUnsplit || descriptor > 2 || (descriptor === 0) !== (item.operator === '<'))
    return undefined;
  if (item.operator === '>&')
    return /^[12]$/.test(item.target.text) ? { type: 'copy', descriptor, from: Number(path) } : undefined;
  const flags = FILE_FLAGS[item.operator];
  if (!flags) return undefined;
  return path === '/dev/null' ? { type: 'null', descriptor } : { type: 'file', descriptor, path, flags };
}
