// cmd.exe lines, as Node and cross-spawn write them: cmd.exe /d /s /c "line".

import { commandName } from '../model/command-name.js';
import { type Invocation, splitPair } from '../model/invocation.js';
import type { Redirection, SimpleLine, Survey } from './plan.js';

const REDIRECTION = /^([012]?)(>>|>|<)[ \t]*(&[12]|"[^"]*"|[^\s"&|<>^]+)/;
const RUNS_THE_REST = /^(?:call|start|cmd|for|if|do|else|powershell|pwsh|npx)$/;

export function parseCmdLine(call: Invocation): SimpleLine | undefined {
  const line = lineOf(call);
  const first = line === undefined ? undefined : readCommand(line);
  if (first?.rest !== '') return undefined;
  // cross-spawn escapes twice for the .cmd shims of npm, which pass their arguments through cmd.exe again.
  const isShim = /^\S*node_modules[\\/]\.bin[\\/][^\\/\s]+\.cmd\s.*\^/i.test(first.text);
  const second = isShim ? readCommand(first.text) : first;
  if (second?.rest !== '') return undefined;
  const [file, ...args] = splitArguments(second.text.replace(/^[\s@]+/, ''));
  const name = file?.replaceAll('\0', ' ');
  const words = args.map((word) => word.replaceAll('\0', ' '));
  return name ? { file: name, args: words, assignments: {}, redirections: first.redirections } : undefined;
}

/** No stub exists for cmd.exe, so a compound line that runs a registered command is refused. */
export function surveyCmdLine(call: Invocation, names: readonly string[]): Survey {
  const heads = (lineOf(call) ?? '').split(/[&|()\n]+/).flatMap((segment) => {
    const words = splitArguments(segment.replace(/\^|^[\s@'`]+|['`]\s*$|\d?[<>]+\s*\S+/g, ''));
    const runsTheRest = RUNS_THE_REST.test(commandName(words[0] ?? '', 'win32'));
    return runsTheRest ? words.flatMap((word) => word.split(/[\s']+/)) : words.slice(0, 1);
  });
  const name = names.find((candidate) =>
    heads.some((head) => commandName(head, 'win32') === commandName(candidate, 'win32')),
  );
  const refusal =
    name === undefined ? undefined : { name, reason: 'only a single command can be replayed under cmd.exe' };
  return {
    registered: [],
    others: heads,
    refusals: refusal ? [refusal] : [],
    lookedUp: [],
    background: false,
    substitute: () => call.args,
  };
}

function lineOf({ args, env }: Invocation): string | undefined {
  const position = args.findIndex((word) => /^\/[ck]$/i.test(word));
  if (position === -1) return undefined;
  const rest = args.slice(position + 1);
  const quoted = rest.length === 1 ? /^"(.*)"$/s.exec(rest[0] as string)?.[1] : undefined;
  const line = quoted ?? rest.map((word) => (rest.length > 1 && /\s/.test(word) ? `"${word}"` : word)).join(' ');
  const values = new Map(env.map(splitPair).map(([name, value]) => [name.toUpperCase(), value]));
  // cross-spawn writes a literal % with an empty substring of %cd% after it.
  return line.replace(/%%cd:~,%|%([^%]+)%(?!%?cd:~,%)/g, (whole, name: string | undefined) =>
    name === undefined ? '%' : (values.get(name.toUpperCase()) ?? whole),
  );
}

/** cmd.exe's own pass: carets, quotes and redirections, up to the first operator. */
function readCommand(line: string): { text: string; redirections: Redirection[]; rest: string } | undefined {
  const redirections: Redirection[] = [];
  let text = '';
  let quoted = false;
  for (let position = 0; position < line.length; position++) {
    const character = line.charAt(position);
    const startsRedirection = !quoted && (/[<>]/.test(character) || (/\d/.test(character) && /\s$/.test(text)));
    const match = startsRedirection ? REDIRECTION.exec(line.slice(position)) : null;
    if (match) {
      const redirection = toRedirection(match);
      if (!redirection) return undefined;
      redirections.push(redirection);
      position += match[0].length - 1;
    } else if (character === '\n' || (!quoted && /[&|<>]/.test(character))) {
      return { text, redirections, rest: line.slice(position) };
    } else if (character === '^' && !quoted) {
      const escaped = line.charAt(++position);
      // An escaped space in the command's own name is part of the name.
      text += escaped === ' ' && !/\s/.test(text) ? '\0' : escaped;
    } else {
      if (character === '"') quoted = !quoted;
      text += character;
    }
  }
  return { text, redirections, rest: '' };
}

function toRedirection([, digit, operator, target = '']: RegExpExecArray): Redirection | undefined {
  const descriptor = digit ? Number(digit) : operator === '<' ? 0 : 1;
  if ((descriptor === 0) !== (operator === '<')) return undefined;
  if (target.startsWith('&')) return descriptor > 0 ? { type: 'copy', descriptor, from: Number(target[1]) } : undefined;
  const path = target.replaceAll('"', '');
  if (/^nul:?$/i.test(path)) return { type: 'null', descriptor };
  return { type: 'file', descriptor, path, flags: operator === '<' ? 'r' : operator === '>' ? 'w' : 'a' };
}

/** The rules by which a Windows program splits its command line. */
function splitArguments(text: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quoted = false;
  for (let position = 0; position < text.length; position++) {
    const character = text.charAt(position);
    if (character === '\\') {
      const start = position;
      while (text[position + 1] === '\\') position++;
      const count = position - start + 1;
      const beforeQuote = text[position + 1] === '"';
      word = (word ?? '') + '\\'.repeat(beforeQuote ? Math.floor(count / 2) : count);
      if (beforeQuote && count % 2 === 1) word += text.charAt(++position);
    } else if (character === '"') {
      word ??= '';
      if (quoted && text[position + 1] === '"') word += text.charAt(++position);
      else quoted = !quoted;
    } else if (!quoted && /[ \t]/.test(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else {
      word = (word ?? '') + character;
    }
  }
  return word === undefined ? words : [...words, word];
}
