import { showText } from '../../base/model/display.js';
import { linkStaysInside } from '../../base/model/relative-path.js';
import { descriptorOf, OUTPUT_STREAMS, type OutputName } from '../../base/model/response.js';
import { isFatal, isSignalName, isStatus, toStatus } from '../../base/model/signals.js';
import { RealDate } from '../../base/platform/builtins.js';
import { errorNumber } from '../../base/platform/system-error.js';
import { type CallTimes, parseCallTimes } from './call-times.js';
import type { Fields } from './fields.js';
import type { JsonObject } from './json.js';
import { LABEL } from './label-syntax.js';
import { isOutputName, parseTimeline, type TimelineStep } from './timeline.js';

const WHOLE_LABEL = new RegExp(`^(?:${LABEL.source})$`);

/** `folder` is a place outside the call's cwd, in stored form. `content` is the name of a file, unless it is yet to be stored. */
export type StoredFile<Content = string | undefined> = {
  folder?: string | undefined;
  path: string;
  /** Short digests of what was at the path before the call, with spaces between them. */
  replaces?: string | undefined;
  /** For each secret that the file held before the call, its label, or '' if it has none. */
  keeps?: string[] | undefined;
} & (
  | { type: 'file'; content: Content; executable: boolean; mode?: number | undefined }
  | { type: 'link'; target: string }
  | { type: 'folder' | 'deleted'; mode?: number | undefined }
);

/** What is the same in an answer that was read and in one that is about to be written. */
export interface AnswerFacts {
  status: number;
  spawnError?: string | undefined;
  /** The command was still running when its recording ended. */
  unfinished?: boolean | undefined;
  /** For a call without input: whether its caller closed stdin before the command had printed or ended. */
  stdinClosed?: boolean | undefined;
  /** In a directory, the key of the last call that started after this one and ended before it. */
  endedFirst?: string | undefined;
  placeholders: string[] | undefined;
  /** A hash of each credential that the option `keep` has left in it, so that `check` spares that too. */
  kept?: string[] | undefined;
  /** Made-up values for the labels whose real ones the tool issued. */
  samples?: Record<string, string> | undefined;
  /** Recorded on Windows, so its learned paths have backslashes. */
  windows?: boolean | undefined;
  /** Set where the call is replayed on the clock of its recording. */
  clock?: CallTimes | undefined;
}

export interface StoredAnswer extends AnswerFacts {
  raw: JsonObject;
  /** The file and the place in it, for messages. */
  where: string;
  name: string;
  stdout: string | undefined;
  stderr: string | undefined;
  /** The files of the outputs from 3 up. */
  descriptors?: Partial<Record<OutputName, string>> | undefined;
  changesState: boolean;
  /** The steps, or the name of a file that holds them. */
  timeline: TimelineStep[] | string | undefined;
  files: StoredFile[];
  recordedAt: number | undefined;
  /** Content that is in no file, under the name of one: unsaved, or written in the index itself. */
  inline?: ReadonlyMap<string, Buffer> | undefined;
  /** Why its list of files could not be read. That fails the call that plays it, and not a recording over it. */
  fault?: Error | undefined;
  /** The file that holds the saved input, where that is not in the input folder. */
  input?: string | undefined;
  /** Takes the place of the index's response folder, for an answer that another index lends. */
  folder?: string | undefined;
}

export const ANSWER_FIELDS: readonly string[] = [
  ...['exit_status', 'stdout', 'stderr', 'name', 'changes_state'],
  ...['timeline', 'files', 'placeholders', 'recorded_at', 'clock', 'stdin_closed', 'ended_first'],
  ...['descriptors', 'spawn_error', 'unfinished', 'samples', 'made_up', 'kept', 'windows', 'signal'],
];

export function parseAnswer(fields: Fields, known: readonly string[] = ANSWER_FIELDS): StoredAnswer {
  fields.checkSpelling(known);
  const status = parseStatus(fields);
  const inline = new Map<string, Buffer>();
  const [stdout, stderr] = OUTPUT_STREAMS.map((stream) =>
    Array.isArray(fields.get(stream)) ? addLines(inline, fields, stream) : fields.answerFile(stream),
  );
  const descriptors = fields.table('descriptors', parseDescriptor);
  const spawnError = fields.string('spawn_error');
  if (spawnError !== undefined && errorNumber(spawnError) === 0)
    throw fields.wrongType('spawn_error', 'a code such as "ENOENT"');
  const timeline = typeof fields.get('timeline') === 'string' ? fields.innerPath('timeline') : parseTimeline(fields);
  const files = fields.objects('files')?.map((file) => parseFile(file)) ?? [];
  const name = fields.innerPath('name');
  const needsFolder =
    [stdout, stderr].some((file) => file && !inline.has(file)) ||
    descriptors ||
    typeof timeline === 'string' ||
    files.some((file) => file.type === 'file');
  const placeholders = fields.strings('placeholders');
  if (placeholders?.some((placeholder) => !WHOLE_LABEL.test(placeholder))) {
    throw fields.problem('"placeholders" must list names, such as "TOKEN"');
  }
  return {
    raw: fields.raw,
    where: fields.where,
    status: status || 0,
    name: needsFolder ? fields.required('name', name) : (name ?? '.'),
    stdout,
    stderr,
    inline: inline.size > 0 ? inline : undefined,
    descriptors,
    spawnError,
    unfinished: fields.boolean('unfinished'),
    kept: fields.strings('kept'),
    stdinClosed: fields.boolean('stdin_closed'),
    endedFirst: fields.string('ended_first'),
    changesState: fields.boolean('changes_state') ?? false,
    timeline,
    files,
    placeholders,
    samples: parseSamples(fields),
    recordedAt: parseRecordedAt(fields),
    clock: parseCallTimes(fields),
    windows: fields.boolean('windows'),
  };
}

/** Lines get a name like a file's, so that an answer is read in the same way wherever its content is. */
export function addLines(inline: Map<string, Buffer>, fields: Fields, name: string): string {
  const file = `inline.${inline.size}`;
  inline.set(file, Buffer.from((fields.strings(name) as string[]).join('\n')));
  return file;
}

/** A signal gets the number that it has on this system, whichever it had where it was recorded. */
function parseStatus(fields: Fields): number {
  const written = fields.required('exit_status', fields.integer('exit_status', Number.NEGATIVE_INFINITY));
  const signal = written < 0 ? fields.string('signal') : undefined;
  if (signal !== undefined && !(/^SIG[A-Z\d]+$/.test(signal) && isFatal(signal)))
    throw fields.wrongType('signal', 'the name of a fatal signal, such as "SIGTERM"');
  const status = signal !== undefined && isSignalName(signal) ? toStatus({ signal }) : written;
  if (!isStatus(status)) throw fields.wrongType('exit_status', 'an exit code, or minus the number of a fatal signal');
  return status;
}

export function parseRecordedAt(fields: Fields): number | undefined {
  const text = fields.string('recorded_at');
  if (text === undefined) return undefined;
  const time = /^\d{4}-\d\d-\d\d[T ].*(?:Z|[+-]\d\d:?\d\d)$/.test(text) ? RealDate.parse(text) : Number.NaN;
  if (Number.isNaN(time)) throw fields.wrongType('recorded_at', 'a time with a zone, such as "2026-01-31T12:00:00Z"');
  return time;
}

/** A made-up token would trip a scanner as a real one does, so it is stored with a space after every four characters. */
export function spacedOut(sample: string): string {
  return sample.replace(/.{4}(?!$)/gsu, '$& ');
}

/** Format 2 has them under `samples`, as they are. */
function parseSamples(fields: Fields): StoredAnswer['samples'] {
  const text = (table: Fields, label: string): string => table.required(label, table.string(label));
  const spaced = fields.table('made_up', (table, label) => text(table, label).replace(/(.{4}) /gsu, '$1'));
  const plain = fields.table('samples', text);
  return spaced || plain ? { ...plain, ...spaced } : undefined;
}

function parseDescriptor(fields: Fields, name: string): string {
  if (isOutputName(name) && descriptorOf(name) >= 3) return fields.required(name, fields.answerFile(name));
  throw fields.problem(`${showText(name)} is not a descriptor such as "fd3"`);
}

export function parseFile(fields: Fields, alsoKnown: readonly string[] = []): StoredFile {
  fields.checkSpelling([
    'path',
    'type',
    'content',
    'executable',
    'mode',
    'target',
    'folder',
    'replaces',
    'keeps',
    ...alsoKnown,
  ]);
  return {
    folder: fields.string('folder'),
    ...parseChange(fields),
    replaces: fields.string('replaces'),
    keeps: fields.strings('keeps'),
  };
}

function parseChange(fields: Fields): StoredFile {
  const path = fields.required('path', fields.innerPath('path', "the call's cwd"));
  if (path === '.') throw fields.problem('"path" must name something inside the call\'s cwd, not the cwd itself');
  const type = fields.string('type') ?? 'file';
  if (type === 'deleted') return { type, path };
  if (type === 'folder') return { type, path, mode: parseMode(fields) };
  if (type === 'file') {
    const executable = fields.boolean('executable') ?? false;
    return { type, path, content: fields.answerFile('content'), executable, mode: parseMode(fields) };
  }
  if (type !== 'link') throw fields.wrongType('type', '"file", "folder", "link" or "deleted"');
  const target = fields.required('target', fields.string('target'));
  // Where one that starts with a placeholder leads is known only on replay, and is checked then.
  if (!target.startsWith('{{') && !linkStaysInside(path, target))
    throw fields.problem(`the link to ${showText(target)} leads outside the call's cwd`);
  return { type, path, target };
}

/** Only permission bits, so that a recording cannot make a file setuid. */
function parseMode(fields: Fields): number | undefined {
  const mode = fields.get('mode');
  if (mode === undefined) return undefined;
  if (typeof mode === 'string' && /^0?[0-7]{3}$/.test(mode)) return Number.parseInt(mode, 8);
  throw fields.wrongType('mode', 'three octal digits in quotes, such as "600"');
}

/** The files that an answer uses, as paths inside its folder. */
export function filesOf(answer: StoredAnswer): string[] {
  const contents = answer.files.map((file) => (file.type === 'file' ? file.content : undefined));
  return [
    answer.stdout,
    answer.stderr,
    ...Object.values(answer.descriptors ?? {}),
    answer.timeline,
    answer.input,
    ...contents,
  ].filter((file): file is string => typeof file === 'string' && !answer.inline?.has(file));
}
