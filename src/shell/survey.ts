import type { Command, Word } from 'unbash';
import { commandName } from '../model/command-name.js';
import { singleQuoted } from '../model/display.js';
import { type Invocation, variable } from '../model/invocation.js';
import { libraries } from '../platform/libraries.js';
import type { StdinUse } from '../stub/protocol.js';
import { mentionedName } from './mentions.js';
import type { Prefix, Survey } from './plan.js';
import { OPAQUE_RUNNERS, POSIX_SHELLS, WRAPPERS } from './programs.js';
import { readShellArguments, realShellName } from './shell-call.js';
import { walk } from './syntax-tree.js';
import { environmentLookup, fieldsOf, piecesOf, type VariableLookup } from './word.js';
import { findWrappedCommand, type Known } from './wrapped-command.js';

type Render = (prefix: Prefix) => string;

/** A word of a command, in a shell line or in an argument list. */
interface Argument extends Known {
  /** The last path segment, which `"$dir"/tool` has although its value is unknown. */
  name: string | undefined;
  source: string;
  /** Absent where the word cannot be edited. */
  edit?: { putStub(use: StdinUse): void; replace(render: Render): void };
}

const FIND_ACTIONS = ['-exec', '-execdir', '-ok', '-okdir'];

/** Finds every place where a call would run a registered command, through shells and wrappers at any depth. */
export function surveyPosix(call: Invocation, names: readonly string[]): Survey {
  const surveyor = new Surveyor(call, names);
  const renders = call.args.map((value) => (_: Prefix) => [value]);
  const args = call.args.map((value, position): Argument => {
    const edit: Argument['edit'] = {
      putStub: (use) => void renders.splice(position, 1, (prefix) => [...prefix(use), value]),
      replace: (render) => void renders.splice(position, 1, (prefix) => [render(prefix)]),
    };
    return { ...knownWord(value), edit };
  });
  surveyor.command([knownWord(call.file), ...args], 'shared');
  const { registered, others, refusal, background } = surveyor;
  return {
    registered,
    others,
    refusal,
    background,
    substitute: (prefix) => renders.flatMap((render) => render(prefix)),
  };
}

function knownWord(value: string): Argument {
  return { value, start: value, name: commandName(value), source: value };
}

class Surveyor {
  readonly registered: string[] = [];
  readonly others: (string | undefined)[] = [];
  refusal: Survey['refusal'];
  background = false;
  readonly #names: readonly string[];
  readonly #call: Invocation;
  readonly #functions = new Set<string>();
  /** The whole call, with the values of the variables that it refers to. */
  readonly #everything: string;
  readonly #lookup: VariableLookup;

  constructor(call: Invocation, names: readonly string[]) {
    this.#call = call;
    this.#names = names;
    const text = call.args.join(' ');
    const values = [...text.matchAll(/\$\{?[!#]?(\w+)/g)].map(([, name]) => variable(call.env, name as string) ?? '');
    this.#everything = [text, ...values].join(' ');
    const fromEnvironment = environmentLookup((name) => variable(call.env, name));
    const mayChangeAnything = /(?:^|[\s;&|(])(?:\.|source|eval|env|IFS=\S*)\s/.test(text);
    // A variable that is named other than in a plain expansion may be assigned by the line itself.
    const mayBeAssigned = (name: string): boolean =>
      new RegExp(`(?<![\\w$])(?<!\\$\\{)${name}(?!\\w)|\\$\\{${name}:?=`).test(text);
    this.#lookup = (name) => (mayChangeAnything || mayBeAssigned(name) ? undefined : fromEnvironment(name));
  }

  command([head, ...args]: Argument[], use: StdinUse): void {
    if (!head) return;
    const { name } = head;
    if (name === undefined) return this.#unknown(`the command ${head.source} is known only at run time`);
    if (this.#names.includes(name)) {
      this.registered.push(name);
      if (head.edit) head.edit.putStub(use);
      else this.#refuse(name, 'it is part of a longer expansion, or in backquotes with escapes');
      return;
    }
    const wrapper = WRAPPERS.get(name);
    if (POSIX_SHELLS.has(name)) return this.#shell(args, use);
    if (!this.#functions.has(name)) this.others.push(head.value ?? name);
    if (name === 'setsid' || name === 'nohup') this.background = true;

    if (name === 'command' && /^-\w*[vV]/.test(args[0]?.value ?? '')) return;
    if (wrapper) this.#wrapped(name, args, findWrappedCommand(name, wrapper, args), use);
    else if (name === 'find') this.#find(args);
    else if (name === 'eval') this.#code(args, use);
    else if (name === 'trap') this.#code(args.filter(({ value }) => value !== '--').slice(0, 1), use);
    else if (name === 'source' || name === '.') this.#sourced(args[0]);
    else if (OPAQUE_RUNNERS.has(name) || name === 'alias' || (name === 'hash' && args[0]?.value === '-p')) {
      const isKnown = args.every(({ value }) => value !== undefined);
      const text = isKnown ? args.map(({ value }) => value).join(' ') : this.#everything;
      this.#refuse(mentionedName(text, this.#names), `it would run through ${name}`);
    }
  }

  #wrapped(name: string, args: Argument[], start: number | undefined, use: StdinUse): void {
    if (start === undefined) return this.#unknown(`we cannot tell which command ${name} runs with these options`);
    const command = args.slice(start);
    if (name !== 'xargs') return this.command(command, use);
    const options = args
      .slice(0, start)
      .map(({ value }) => value)
      .join(' ');
    const marker =
      /(?:-\w*I ?|--replace=)(\S+)/.exec(options)?.[1] ?? (options.includes('--replace') ? '{}' : undefined);
    const fromInput: Argument = { value: undefined, start: '', name: undefined, source: 'that xargs reads' };
    if (command.length > 0) this.command(marker ? withMarker(command, marker) : [...command, fromInput], 'shared');
  }

  #find(args: Argument[]): void {
    args.forEach(({ value }, position) => {
      if (!FIND_ACTIONS.includes(value ?? '')) return;
      const rest = args.slice(position + 1);
      const end = rest.findIndex((word) => word.value === ';' || word.value === '+');
      this.command(withMarker(end === -1 ? rest : rest.slice(0, end), '{}'), 'shared');
    });
  }

  #shell(args: Argument[], use: StdinUse): void {
    const { operand, hasLine, readsStdin } = readShellArguments(args.map(({ value }) => value));
    if (hasLine) this.#code(args.slice(operand, operand + 1), use);
    else if (readsStdin) this.#unknown('a shell reads its commands from stdin');
    else this.#sourced(args[operand]);
  }

  /** A script file is a program like any other, and what it starts is out of our reach. */
  #sourced(script: Argument | undefined): void {
    if (script?.value === undefined || /^\/(?:dev|proc)\//.test(script.value)) {
      this.#unknown('a shell runs commands that are known only at run time');
    } else {
      this.others.push(script.value);
    }
  }

  /** Words that a shell will parse and run, such as the line after `sh -c`. */
  #code(words: Argument[], use: StdinUse): void {
    if (words.some(({ value }) => value === undefined)) return this.#unknown('a nested line is built at run time');
    const before = this.registered.length;
    const render = this.#line(words.map(({ value }) => value).join(' '), use);
    const name = this.registered[before];
    if (name === undefined) return;
    words.forEach(({ edit }, position) => {
      if (edit) edit.replace(position === 0 ? render : () => '');
      else this.#refuse(name, 'it is in a nested line that cannot be rewritten');
    });
  }

  #line(source: string, use: StdinUse): Render {
    const edits: { start: number; end: number; render: Render }[] = [];
    const toArguments = (word: Word, displaced: boolean): Argument[] => {
      const pieces = piecesOf(word, { lookup: this.#lookup, ansiC: true });
      const fields = fieldsOf(pieces);
      const change = (end: number, render: Render): void => void edits.push({ start: word.pos, end, render });
      const putStub = (stdin: StdinUse): void => change(word.pos, (prefix) => `${prefix(stdin).join(' ')} `);
      const replace = (render: Render): void => change(word.end, (prefix) => singleQuoted(render(prefix)));
      const edit = displaced ? undefined : { putStub, replace };
      if (fields)
        return fields.map((field, position) => ({ ...knownWord(field), edit: position === 0 ? edit : undefined }));
      const firstUnknown = pieces.findIndex(({ text, splits }) => text === undefined || splits);
      const lastUnknown = pieces.findLastIndex(({ text, splits }) => text === undefined || splits);
      const join = (from: number, to?: number): string =>
        pieces
          .slice(from, to)
          .map(({ text }) => text)
          .join('');
      const name = join(lastUnknown + 1).includes('/') ? commandName(join(lastUnknown + 1)) : undefined;
      return [{ value: undefined, start: join(0, firstUnknown), name, source: word.text, edit }];
    };
    const visit = (command: Command, place: { use: StdinUse; displaced: boolean }): void => {
      if (!command.name) return;
      const words = [command.name, ...command.args].flatMap((word) =>
        word.type === 'Word' ? toArguments(word, place.displaced) : { ...knownWord(word.text), value: undefined },
      );
      this.command(words, place.use);
    };
    const { parse } = libraries.unbash();
    try {
      // dash has no $'…', so for it this quote ends the word, and what follows may be a command.
      if (/\$'(?:[^'\\]|\\[^'])*\\'/.test(source) && realShellName(this.#call) === 'dash') {
        throw new SyntaxError("this shell reads \\' inside $'…' in another way than bash");
      }
      if (/(?<!<)<<-?[ \t]*[^\s<]*`/.test(source))
        throw new SyntaxError("shells differ on a backquote in a here-document's delimiter");
      walk(
        parse(source),
        { use, displaced: false },
        {
          command: visit,
          background: () => {
            this.background = true;
          },
          definition: (name) => {
            this.#functions.add(name);
            if (this.#names.includes(name)) this.#refuse(name, 'the line defines a function of that name');
          },
        },
      );
    } catch (error) {
      this.#unknown(`the line cannot be parsed: ${(error as Error).message}`);
    }
    return (prefix) =>
      edits
        .toSorted((left, right) => right.start - left.start)
        .reduce((text, { start, end, render }) => text.slice(0, start) + render(prefix) + text.slice(end), source);
  }

  /** Something unknown will run. It could be a registered command only if the name is in play somewhere. */
  #unknown(reason: string): void {
    this.others.push(undefined);
    this.#refuse(mentionedName(this.#everything, this.#names), reason);
  }

  #refuse(name: string | undefined, reason: string): void {
    if (name !== undefined) this.refusal ??= { name, reason };
  }
}

/** xargs and find put their input where the marker is, so a command named by it is unknown. */
function withMarker(command: Argument[], marker: string): Argument[] {
  return command.map((word) => (word.name?.includes(marker) ? { ...word, name: undefined } : word));
}
