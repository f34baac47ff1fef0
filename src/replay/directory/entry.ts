import { showText } from '../../base/model/display.js';
import { ANSWER_FIELDS, parseAnswer, type StoredAnswer } from './answer.js';
import type { Fields } from './fields.js';

/** What a call must have for an entry to answer it. */
export interface Identity {
  key: string;
  inputHash?: string | undefined;
  /** Without these, any arguments that join to the key match. */
  args?: string[] | undefined;
  /** Null stands for unset. */
  env?: Record<string, string | null> | undefined;
  /** The folder of the call, in stored form. It chooses between entries that differ in nothing else. */
  cwd?: string | undefined;
  /** Set for a failure to start that is due to the path by which the call named the command. */
  program?: string | undefined;
}

export interface Entry extends Identity {
  /** In the order that they play. */
  answers: [StoredAnswer, ...StoredAnswer[]];
  /** How many calls were recorded. The last answer stands for all that follow it. */
  calls?: number | undefined;
  /** The place of each among the calls with these arguments, where input chooses between entries. */
  order?: number[] | undefined;
}

export interface Index {
  file: string;
  version: string;
  /** Absolute. */
  responseDir: string;
  inputDir: string;
  recordedAt: number | undefined;
  entries: Entry[];
  /** The change files of the recordings that were read from .pending. */
  pending?: string[];
  /** Set where these entries are one part of a larger file, and names that part. It is never read again. */
  part?: string;
}

export type IndexPaths = Pick<Index, 'file' | 'responseDir' | 'inputDir'>;

export const ENTRY_FIELDS: readonly string[] = [
  'args',
  'env',
  'cwd',
  'program',
  'calls',
  'order',
  'sequence',
  'variants',
];
const ALL_FIELDS = [...ANSWER_FIELDS, ...ENTRY_FIELDS];

export function keyOf(args: readonly string[]): string {
  return args.join('|');
}

export function argsOf({ args, key }: Identity): string[] {
  return args ?? (key === '' ? [] : key.split('|'));
}

export function identify(identity: Identity): string {
  const env = Object.entries(identity.env ?? {}).sort(([left], [right]) => (left < right ? -1 : 1));
  const where = identity.cwd === undefined && identity.program === undefined ? [] : [identity.cwd, identity.program];
  return JSON.stringify([identity.inputHash ?? '', argsOf(identity), env, ...where]);
}

/** The same for a call in any folder. */
export function identifyAnywhere(identity: Identity): string {
  return identify({ ...identity, cwd: undefined });
}

/** The entry under one key, followed by its variants. */
export function parseSlot(fields: Fields, key: string, inputHash: string | undefined): Entry[] {
  const first = parseEntry(fields, key, inputHash);
  const entries = [first];
  let seen: Set<string> | undefined;
  for (const variant of fields.objects('variants') ?? []) {
    if (variant.get('variants')) throw variant.problem('a variant cannot have "variants" of its own');
    const entry = parseEntry(variant, key, inputHash);
    seen ??= new Set([identify(first)]);
    if (seen.has(identify(entry)))
      throw variant.problem('duplicate variant: it needs other "args", another "env" or another "cwd"');
    seen.add(identify(entry));
    entries.push(entry);
  }
  return entries;
}

function parseEntry(fields: Fields, key: string, inputHash: string | undefined): Entry {
  const first = parseAnswer(fields, ALL_FIELDS);
  const args = fields.strings('args');
  if (args && keyOf(args) !== key) {
    throw fields.problem(`"args" join to ${showText(keyOf(args))}, not to the key; change both, or remove "args"`);
  }
  const later = (fields.objects('sequence') ?? []).map((answer) => {
    const misplaced = ENTRY_FIELDS.find((name) => answer.get(name) !== undefined);
    if (misplaced) throw answer.problem(`"${misplaced}" belongs on the entry, not on an answer in its sequence`);
    return parseAnswer(answer);
  });
  const counts = { calls: fields.integer('calls'), order: fields.integers('order') };
  return { key, inputHash, args, ...parseConditions(fields), ...counts, answers: [first, ...later] };
}

export function parseConditions(fields: Fields): Pick<Identity, 'env' | 'cwd' | 'program'> {
  const env = fields.table('env', (variables, name) => variables.string(name) ?? null);
  return { env, cwd: fields.string('cwd'), program: fields.string('program') };
}
