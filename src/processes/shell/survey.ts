import type { Command, Word } from 'unbash';
import { commandName } from '../../base/model/command-name.js';
import { singleQuoted } from '../../base/model/display.js';
import type { Invocation } from '../../base/model/invocation.js';
import type { Runner } from '../../base/model/programs.js';
import { FINDERS, OPAQUE_RUNNERS, POSIX_SHELLS, readShellArguments, WRAPPERS } from '../../base/model/programs.js';
import { libraries } from '../../base/platform/libraries.js';
import type { StdinUse } from '../stub/stub-call.js';
import { ALONE, type FindJob, JobGroups, jobAmong } from './job-groups.js';
import { lineVariables, withValues } from './line-variables.js';
import { countMentions, mentionedName } from './mentions.js';
import type { Prefix, Refusal, Survey } from './plan.js';
import { realShellName } from './shell-call.js';
import { type Place, walk } from './syntax-tree.js';
import { isTraced, StubFunctions } from './traced-line.js';
import { fieldsOf, piecesOf, type VariableLookup } from './word.js';
import { findWrappedCommand, type Known } from './wrapped-command.js';

type Render = (prefix: Prefix) => string;

/** A word of a command, in a shell line or in an argument list. */
interface Argument extends Known {
  /** The last path segment, which `"$dir"/tool` has although its value is unknown. */
  name: string | undefined;
  source: string;
  /** Absent where the word cannot be edited. */
  edit?: { putStub(use: StdinUse, isHead: boolean, job: FindJob): void; replace(render: Render): void };
}

const FIND_ACTIONS = ['-exec', '-execdir', '-ok', '-okdir'];

/** Finds every place where a call would run a registered command, through shells and wrappers at any depth. */
export function surveyPosix(call: Invocation, names: readonly string[]): Survey {
  const surveyor = new Surveyor(call, names);
  const renders = call.args.map((value) => (_: Prefix) => [value]);
  const args = call.args.map((value, position): Argument => {
    const edit: Argument['edit'] = {
      putStub: (use, _isHead, job) => void renders.splice(position, 1, (prefix) => [...prefix(use, job()), value]),
      replace: (render) => void renders.splice(position, 1, (prefix) => [render(prefix)]),
    };
    return { ...knownWord(value), edit };
  });
  surveyor.command([knownWord(call.file), ...args], 'shared');
  const { registered, others, lookedUp, background } = surveyor;
  return {
    registered,
    others,
    lookedUp,
    refusals: surveyor.refusals(),
    background,
    peerOutputs: [...surveyor.pipelines.values()].flatMap(({ hasRegistered, outputs }) =>
      hasRegistered ? outputs : [],
    ),
    substitute: (prefix) => renders.flatMap((render) => render(prefix)),
  };
}

function knownWord(value: string): Argument {
  return { value, start: value, name: commandName(value), source: value };
}

class Surveyor {
  readonly registered: string[] = [];
  readonly others: (string | undefined)[] = [];
  readonly lookedUp: string[] = [];
  readonly pipelines = new Map<object, { hasRegistered: boolean; outputs: string[] }>();
  background = false;
  readonly #names: readonly string[];
  readonly #call: Invocation;
  readonly #functions = new Set<string>();
  readonly #lookup: VariableLookup;
  readonly #refusals: Refusal[] = [];
  /** Why something will run that cannot be told from here. */
  readonly #doubts: Omit<Refusal, 'name'>[] = [];
  /** The words that stubs have taken the place of. */
  readonly #replaced: string[] = [];
  readonly #jobs = new JobGroups();
  /** Where the command that is being read stands: in its line, and in the lines and programs around that. */
  readonly #groupsAround: (() => FindJob)[] = [];
  /** The runner whose words are being read. */
  #runner: { name: string; keepsPath: boolean } | undefined;

  constructor(call: Invocation, names: readonly string[]) {
    this.#call = call;
    this.#names = names;
    this.#lookup = lineVariables(call);
  }

  /** What is unknown could be a registered command only if the name is also somewhere that no stub took. */
  refusals(): Refusal[] {
    const [all, replaced] = [this.#call.args, this.#replaced].map((words) =>
      withValues(words.join(' '), this.#call.env),
    );
    const loose = this.#names.filter(
      (name) => countMentions(all as string, name) > countMentions(replaced as string, name),
    );
    return [...this.#refusals, ...loose.flatMap((name) => this.#doubts.map((doubt) => ({ name, ...doubt })))];
  }

  /** `isHead` is false for a command that another one runs. */
  command([head, ...args]: Argument[], use: StdinUse, isHead = false): void {
    if (!head) return;
    const { name } = head;
    if (name === undefined) return this.#unknown(`the command ${head.source} is known only at run time`);
    if (this.#names.includes(name)) return this.#putStub(name, head, use, isHead);
    if (POSIX_SHELLS.has(name)) return this.#shell(args, use);
    if (!this.#functions.has(name)) this.others.push(head.value ?? name);
    if (name === 'setsid' || name === 'nohup') this.background = true;

    const asksOnly = name === 'command' && /^-\w*[vV]/.test(args[0]?.value ?? '');
    if (asksOnly || FINDERS.has(name))
      this.lookedUp.push(...this.#names.filter((known) => args.some(({ value }) => value === known)));
    if (!asksOnly) this.#followArguments(name, args, use);
  }

  #putStub(name: string, { source, edit }: Argument, use: StdinUse, isHead: boolean): void {
    this.registered.push(name);
    this.#replaced.push(source);
    const levels = this.#groupsAround.map((find) => find());
    if (edit) edit.putStub(use, isHead, () => jobAmong(levels));
    else this.#refuse(name, 'it is part of a longer expansion, or in backquotes with escapes');
  }

  /** Surveys the commands that a program or a builtin takes from its arguments. */
  #followArguments(name: string, args: Argument[], use: StdinUse): void {
    const wrapper = WRAPPERS.get(name);
    const runner = OPAQUE_RUNNERS.get(name);
    if (wrapper) this.#wrapped(name, args, findWrappedCommand(name, wrapper, args), use);
    else if (name === 'find') this.#find(args);
    else if (name === 'eval') this.#code(args, use);
    else if (name === 'trap') this.#code(args.filter(({ value }) => value !== '--').slice(0, 1), use);
    else if (name === 'source' || name === '.') this.#sourced(args[0]);
    else if (runner) this.#opaque(name, runner, args);
    else if (name === 'alias' || (name === 'hash' && args[0]?.value === '-p'))
      this.#mayHold(args, `${name} gives it another meaning`);
  }

  /** Without knowing the runner's options, any word after one may be its value, or the command. */
  #opaque(name: string, { operands, keepsPath }: Runner, args: Argument[]): void {
    const outer = this.#runner;
    this.#runner = { name, keepsPath: keepsPath && outer?.keepsPath !== false };
    const words = args.map((word) => ({ ...word, edit: undefined }));
    const others = this.others.length;
    let left = operands ?? Number.POSITIVE_INFINITY;
    for (const [position, word] of words.entries()) {
      this.#mayHold([word], 'its name is among the words');
      if (word.start.startsWith('-') || /^\w+=/.test(word.start)) continue;
      const mayBeValue = /^-(?!-$)[^=]*$/.test(words[position - 1]?.start ?? '');
      if (operands !== undefined && (mayBeValue || left <= 0)) this.command(words.slice(position), 'shared');
      if (!mayBeValue && left-- <= 0) break;
    }
    // Allowing the runner allows what it runs.
    this.others.length = others;
    this.#runner = outer;
  }

  #mayHold(words: Argument[], reason: string): void {
    for (const { value } of words) {
      if (value === undefined) this.#doubts.push(this.#because(reason));
      else this.#refuse(mentionedName(value, this.#names), reason);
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
      /(?:-\w*I ?|--replace=)(\S+)/.exec(options)?.[1] ?? (/--replace|(?:^| )-\w*i/.test(options) ? '{}' : undefined);
    const fromInput: Argument = { value: undefined, start: '', name: undefined, source: 'that xargs reads' };
    const group = /(?:^| )(?:-\w*P|--max-procs=?)(?! ?1\b)/.test(options) ? this.#jobs.ofItsOwn() : ALONE;
    this.#groupsAround.push(() => group);
    if (command.length > 0) this.command(marker ? withMarker(command, marker) : [...command, fromInput], 'shared');
    this.#groupsAround.pop();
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
    if (!script || /^(?:\/(?:dev|proc)\/|<\()/.test(script.value ?? script.source.replaceAll('"', ''))) {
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
    const functions = isTraced(this.#call) ? new StubFunctions() : undefined;
    const edits: { start: number; end: number; render: Render }[] = [];
    const toArguments = (word: Word, displaced: boolean): Argument[] => {
      const pieces = piecesOf(word, { lookup: this.#lookup, ansiC: true });
      const fields = fieldsOf(pieces);
      const change = (end: number, render: Render): void => void edits.push({ start: word.pos, end, render });
      const putStub = (stdin: StdinUse, isHead: boolean, job: FindJob): void => {
        if (!isHead || !functions?.add(fields?.[0] ?? '', stdin))
          change(word.pos, (prefix) => `${prefix(stdin, job()).join(' ')} `);
      };
      const replace = (render: Render): void => change(word.end, (prefix) => singleQuoted(render(prefix)));
      const edit = displaced ? undefined : { putStub, replace };
      if (fields)
        return fields.map((field, position) => ({
          ...knownWord(field),
          source: position === 0 ? word.text : field,
          edit: position === 0 ? edit : undefined,
        }));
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
    const visit = (command: Command, place: Place): void => {
      if (!command.name) return;
      const words = [command.name, ...command.args].flatMap((word) =>
        word.type === 'Word' ? toArguments(word, place.displaced) : { ...knownWord(word.text), value: undefined },
      );
      const before = this.registered.length;
      this.#groupsAround.push(() => this.#jobs.at(place));
      this.command(words, place.use, true);
      this.#groupsAround.pop();
      if (words.length === 1 && words[0]?.value === 'wait') this.#jobs.waits(place);
      if (!place.pipeline) return;
      const pipeline = this.pipelines.get(place.pipeline) ?? { hasRegistered: false, outputs: [] };
      this.pipelines.set(place.pipeline, pipeline);
      if (this.registered.length > before) pipeline.hasRegistered = true;
      else {
        const targets = command.redirects.flatMap((redirect) =>
          redirect.type === 'Redirect' && />\|?$/.test(redirect.operator) && redirect.target
            ? toArguments(redirect.target, true)
            : [],
        );
        const outputs = words[0]?.name === 'tee' ? [...targets, ...words.slice(1)] : targets;
        pipeline.outputs.push(...outputs.flatMap(({ value }) => value ?? []));
      }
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
            this.#jobs.startsJob();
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
      (functions?.definitions(prefix) ?? '') +
      edits
        .toSorted((left, right) => right.start - left.start)
        .reduce((text, { start, end, render }) => text.slice(0, start) + render(prefix) + text.slice(end), source);
  }

  #unknown(reason: string): void {
    this.others.push(undefined);
    this.#doubts.push(this.#because(reason));
  }

  #refuse(name: string | undefined, reason: string): void {
    if (name !== undefined) this.#refusals.push({ name, ...this.#because(reason) });
  }

  #because(reason: string): Omit<Refusal, 'name'> {
    const runner = this.#runner;
    return runner ? { reason: `${runner.name} may run it`, evadesPath: !runner.keepsPath } : { reason };
  }
}

/** xargs and find put their input where the marker is, so a command named by it is unknown. */
function withMarker(command: Argument[], marker: string): Argument[] {
  return command.map((word) => (word.name?.includes(marker) ? { ...word, name: undefined } : word));
}
