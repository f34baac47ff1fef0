import { showText } from '../model/display.js';
import { linkStaysInside } from '../model/relative-path.js';
import type { OutputStream } from '../model/response.js';
import { isStatus } from '../model/signals.js';
import { RealDate } from '../platform/builtins.js';
import type { Fields } from './fields.js';
import type { JsonObject } from './json.js';
import { parseTimeline, type TimelineStep } from './timeline.js';

export const PLACEHOLDER_NAME = /^[A-Za-z_][\w.-]*$/;

/** What a call must have for an entry to answer it. */
export interface Identity {
  key: string;
  inputHash?: string | undefined;
  /** Without these, any arguments that join to the key match. */
  args?: string[] | undefined;
  /** Null stands for unset. */
  env?: Record<string, string | null> | undefined;
}

export interface Entry extends Identity {
  /** In the order that they play. */
  answers: [StoredAnswer, ...StoredAnswer[]];
}

export type StoredFile =
  | { type: 'file'; path: string; content: string | undefined; executable: boolean }
  | { type: 'link'; path: string; target: string }
  | { type: 'folder' | 'deleted'; path: string };

export interface StoredAnswer {
  raw: JsonObject;
  /** The file and the place in it, for messages. */
  where: string;
  status: number;
  name: string;
  stdout: string | undefined;
  stderr: string | undefined;
  changesState: boolean;
  /** The steps, or the name of a file that holds them. */
  timeline: TimelineStep[] | string | undefined;
  files: StoredFile[];
  placeholders: string[] | undefined;
  recordedAt: number | undefined;
  /** The output of an entry that was added but not saved. */
  unsaved?: Record<OutputStream, Buffer>;
}

export const ANSWER_FIELDS: readonly string[] = [
  ...['exit_status', 'stdout', 'stderr', 'name', 'changes_state'],
  ...['timeline', 'files', 'placeholders', 'recorded_at'],
];
export const ENTRY_FIELDS: readonly string[] = ['args', 'env', 'sequence', 'variants'];
const ALL_FIELDS = [...ANSWER_FIELDS, ...ENTRY_FIELDS];

export function keyOf(args: readonly string[]): string {
  return args.join('|');
}

export function argsOf({ args, key }: Identity): string[] {
  return args ?? (key === '' ? [] : key.split('|'));
}

export function identify(identity: Identity): string {
  const env = Object.entries(identity.env ?? {}).sort(([left], [right]) => (left < right ? -1 : 1));
  return JSON.stringify([identity.inputHash ?? '', argsOf(identity), env]);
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
    if (seen.has(identify(entry))) throw variant.problem('duplicate variant: it needs other "args" or another "env"');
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
  return { key, inputHash, args, env: parseEnv(fields.object('env')), answers: [first, ...later] };
}

export function parseAnswer(fields: Fields, known: readonly string[] = ANSWER_FIELDS): StoredAnswer {
  fields.checkSpelling(known);
  const status = fields.required('exit_status', fields.integer('exit_status', Number.NEGATIVE_INFINITY));
  if (!isStatus(status)) throw fields.wrongType('exit_status', 'an exit code, or minus the number of a fatal signal');
  const [stdout, stderr] = [fields.innerPath('stdout'), fields.innerPath('stderr')];
  const timeline = typeof fields.get('timeline') === 'string' ? fields.innerPath('timeline') : parseTimeline(fields);
  const files = fields.objects('files')?.map(parseFile) ?? [];
  const name = fields.innerPath('name');
  const needsFolder = stdout || stderr || typeof timeline === 'string' || files.some((file) => file.type === 'file');
  const placeholders = fields.strings('placeholders');
  if (placeholders?.some((placeholder) => !PLACEHOLDER_NAME.test(placeholder))) {
    throw fields.problem('"placeholders" must list names, such as "TOKEN"');
  }
  return {
    raw: fields.raw,
    where: fields.where,
    status: status || 0,
    name: needsFolder ? fields.required('name', name) : (name ?? '.'),
    stdout,
    stderr,
    changesState: fields.boolean('changes_state') ?? false,
    timeline,
    files,
    placeholders,
    recordedAt: parseRecordedAt(fields),
  };
}

export function parseRecordedAt(fields: Fields): number | undefined {
  const text = fields.string('recorded_at');
  if (text === undefined) return undefined;
  const time = /^\d{4}-\d\d-\d\d[T ].*(?:Z|[+-]\d\d:?\d\d)$/.test(text) ? RealDate.parse(text) : Number.NaN;
  if (Number.isNaN(time)) throw fields.wrongType('recorded_at', 'a time with a zone, such as "2026-01-31T12:00:00Z"');
  return time;
}

export function parseEnv(fields: Fields | undefined): Identity['env'] {
  return fields && Object.fromEntries(Object.keys(fields.raw).map((name) => [name, fields.string(name) ?? null]));
}

function parseFile(fields: Fields): StoredFile {
  fields.checkSpelling(['path', 'type', 'content', 'executable', 'target']);
  const path = fields.required('path', fields.innerPath('path', "the call's cwd"));
  if (path === '.') throw fields.problem('"path" must name something inside the call\'s cwd, not the cwd itself');
  const type = fields.string('type') ?? 'file';
  if (type === 'folder' || type === 'deleted') return { type, path };
  if (type === 'file') {
    return { type, path, content: fields.innerPath('content'), executable: fields.boolean('executable') ?? false };
  }
  if (type !== 'link') throw fields.wrongType('type', '"file", "folder", "link" or "deleted"');
  const target = fields.required('target', fields.string('target'));
  if (!linkStaysInside(path, target))
    throw fields.problem(`the link to ${showText(target)} leads outside the call's cwd`);
  return { type, path, target };
}

/** The files that an answer uses, as paths inside its folder. */
export function filesOf(answer: StoredAnswer): string[] {
  const contents = answer.files.map((file) => (file.type === 'file' ? file.content : undefined));
  return [answer.stdout, answer.stderr, answer.timeline, ...contents].filter((file) => typeof file === 'string');
}
