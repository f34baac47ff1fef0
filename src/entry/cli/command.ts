import { parseArgs } from 'node:util';
import { failure } from '../../base/model/errors.js';
import type { OutputStream } from '../../base/model/response.js';
import { errorCode } from '../../base/platform/files.js';

export const EXIT_FINDINGS = 1;
export const EXIT_TROUBLE = 2;

export interface Option {
  /** The name of its value in the help. A switch has none. */
  value?: string;
  help: string;
}

export interface CommandLine {
  operands: string[];
  /** The words after `--`. */
  rest: string[];
  has(option: string): boolean;
  values(option: string): string[];
}

export interface Command {
  usage: string;
  summary: string;
  operands: number;
  rest: 'none' | 'optional' | 'required';
  options: Record<string, Option>;
  run(line: CommandLine): number | Promise<number>;
}

export function print(text: string, stream: OutputStream = 'stdout'): void {
  write(`${text}\n`, stream);
}

export function write(output: string | Buffer, stream: OutputStream = 'stdout'): void {
  if (process[stream].listenerCount('error') === 0) {
    // A reader such as `head` may leave before we have finished.
    process[stream].on('error', (error) => {
      if (errorCode(error) !== 'EPIPE') throw error;
    });
  }
  process[stream].write(output);
}

/** Undefined after printing the help. */
export function parseCommandLine(command: Command, words: string[]): CommandLine | undefined {
  const separator = words.includes('--') ? words.indexOf('--') : words.length;
  const rest = words.slice(separator + 1);
  const misuse = (cause: string): Error => failure('USAGE', `${cause}\nUsage: cli-replay ${command.usage}`);
  const types = Object.entries(command.options).map(([name, { value }]) => [
    name,
    { type: value ? 'string' : 'boolean', multiple: true },
  ]);
  let parsed: { values: Record<string, unknown>; positionals: string[] };
  try {
    const options = { ...Object.fromEntries(types), help: { type: 'boolean', short: 'h' } };
    parsed = parseArgs({ args: words.slice(0, separator), options, allowPositionals: true });
  } catch (error) {
    throw misuse(`${(error as Error).message.split('. ')[0]}.`);
  }
  const { values, positionals: operands } = parsed;
  if (values.help) {
    print(helpFor(command));
    return undefined;
  }
  if (operands.length < command.operands) throw misuse('an argument is missing.');
  if (operands.length > command.operands || (command.rest === 'none' && rest.length > 0)) {
    throw misuse(`too many arguments${command.rest === 'none' ? '' : '; put -- before those of the command'}.`);
  }
  if (command.rest === 'required' && !rest[0]) throw misuse('name the real command after --.');
  return { operands, rest, has: (option) => option in values, values: (option) => (values[option] ?? []) as string[] };
}

function helpFor({ usage, summary, options }: Command): string {
  const rows = Object.entries(options).map(
    ([name, { value, help }]) => `  ${`--${name} ${value ?? ''}`.padEnd(30)}${help}`,
  );
  return [`Usage: cli-replay ${usage}`, '', summary, ...(rows.length > 0 ? ['', 'Options:', ...rows] : [])].join('\n');
}
