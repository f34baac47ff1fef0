// Takes a secret out of calls that were recorded before it was declared, or before a later call gave it away.

import { type Body, bufferBody, forEachBodyChunk } from '../../base/model/response.js';
import { shortHash } from '../../base/model/short-hash.js';
import { tolerate } from '../../base/platform/files.js';
import { ANSWER_FIELDS, type StoredAnswer } from '../../replay/directory/answer.js';
import { type AnswerFiles, withAnswerFiles } from '../../replay/directory/answer-files.js';
import { argsOf, ENTRY_FIELDS, type Entry, identify, keyOf } from '../../replay/directory/entry.js';
import { without } from '../../replay/directory/json.js';
import type { Index } from '../../replay/directory/open-index.js';
import { type Outputs, placeTimeline, type TimelineStep } from '../../replay/directory/timeline.js';
import { CallMasker, type Role } from '../../replay/values/call-masker.js';
import { isNumbered, isOfType } from '../../replay/values/label.js';
import { parseTemplate } from '../../replay/values/template.js';
import { newValues, type Values } from '../../replay/values/values.js';
import { bodyOf, type Content, hashOf } from '../write/content.js';
import { folderNames, slugOf } from '../write/folder-name.js';
import type { RecordedFile, Recording } from '../write/recording.js';
import { Stage, stageTruncation } from '../write/stage.js';
import { Spool, type Spooled } from './spool.js';
import { withSpoolFolder } from './spool-folder.js';
import { StreamCutter } from './stream-cutter.js';

const SMALL_INDEX = 200;
/** A large index is read through once in a process, not by each of its tests. */
const scrubbedOnce = new Set<string>();

/** The entry's answers without the values, or undefined if they hold none. */
export function scrubEntry(index: Index, entry: Entry, values: Values, newFile: () => string): Recording[] | undefined {
  const slugs = [...values.placeholders.fixed.values()].map(slugOf).filter((slug) => slug.length >= 4);
  // A slug that the arguments explain is in the name by chance, unless the value is in the arguments too.
  const inName = slugs.filter((slug) => !slugOf(entry.key).includes(slug));
  let found = entry.answers.some(({ name }) => inName.some((slug) => slugOf(name).includes(slug)));
  const template = (text: string | undefined): string | undefined => {
    const labels = parseTemplate(text ?? '').flatMap((part) => (typeof part === 'string' ? [] : part.label));
    const masker = new CallMasker(values, { labels });
    const masked = text && masker.text(text, 'call');
    found ||= masker.foundSecret;
    return masked;
  };
  const where = { cwd: template(entry.cwd), program: template(entry.program) };
  const recordings = entry.answers.map((answer) =>
    withAnswerFiles(index, answer, (files) => {
      // A label that is there already must not be given to another value.
      for (const label of answer.placeholders ?? []) {
        if (isNumbered(label) && values.ledger.valueFor(label) === undefined) values.ledger.bind(label, `\0${label}`);
      }
      const masker = new CallMasker(values, { labels: answer.placeholders });
      const recording = maskAgain(asRecorded(entry, answer, files), masker, newFile);
      found ||= masker.foundSecret;
      return { ...recording, identity: { ...recording.identity, ...where } };
    }),
  );
  return found ? recordings : undefined;
}

/** The same for a recording that has not been stored yet. */
export function scrubRecording(recording: Recording, values: Values, newFile: () => string): Recording | undefined {
  const { input, outputs, files } = recording;
  const masker = new CallMasker(values, { labels: recording.placeholders });
  const readable: Recording<Body> = {
    ...recording,
    input: input && bodyOf(input),
    outputs: Object.fromEntries(Object.entries(outputs).map(([name, content]) => [name, bodyOf(content as Content)])),
    files: files.map((file) => (file.type === 'file' ? { ...file, content: bodyOf(file.content) } : file)),
  };
  const scrubbed = maskAgain(readable, masker, newFile);
  return masker.foundSecret ? scrubbed : undefined;
}

/** Whether the history has learned a secret since its ledger had so many values. */
export function hasLearnedSecret({ ledger }: Values, since: number): boolean {
  return ledger.learned.findLastIndex(({ label }) => !isOfType(label, 'generated')) >= since;
}

/** Stages the replacement of every entry that holds a declared value, and returns whether there was any. */
export function stageWithoutDeclared(index: Index, { placeholders }: Values): boolean {
  if (placeholders.isEmpty) return false;
  const patterns = [...placeholders.patterns.values()].map(({ all }) => String(all));
  const signature = shortHash(JSON.stringify([index.file, ...placeholders.fixed, ...patterns]));
  if (index.entries.length > SMALL_INDEX && scrubbedOnce.has(signature)) return false;
  scrubbedOnce.add(signature);
  return stageScrubbed(index, index.entries, newValues(placeholders, index.file));
}

export function stageScrubbed(index: Index, entries: readonly Entry[], values: Values): boolean {
  const taken = new Set(index.entries.map(identify));
  return withSpoolFolder((newFile) => {
    let staged = false;
    for (const entry of entries) {
      // An entry whose files are damaged is for `check` to report.
      const recordings = tolerate('ERR_CLI_REPLAY_', () => scrubEntry(index, entry, values, newFile));
      if (recordings) stageReplacement(index, entry, recordings, taken);
      staged ||= recordings !== undefined;
    }
    return staged;
  });
}

/** The new entry is whole before the old one goes. */
function stageReplacement(index: Index, entry: Entry, recordings: Recording[], taken: Set<string>): void {
  const { identity } = recordings[0] as Recording;
  const isSameEntry = identify(identity) === identify(entry);
  if (isSameEntry || !taken.has(identify(identity))) {
    recordings.forEach((recording, position) => {
      const stage = new Stage(index);
      const { raw, changesState } = entry.answers[position] as StoredAnswer;
      const unknown = without(raw, [...ANSWER_FIELDS, ...ENTRY_FIELDS]);
      const answer = { ...stage.hold(recording), changes_state: changesState, ...unknown };
      stage.finish(identity, answer, { position, name: folderNames(identity, position).next().value });
    });
    stageTruncation(index, identity, { keep: recordings.length, calls: entry.calls, order: entry.order });
    taken.add(identify(identity));
  }
  if (!isSameEntry) stageTruncation(index, entry, { keep: 0 });
}

export function asRecorded(entry: Entry, answer: StoredAnswer, files: AnswerFiles): Recording<Body> {
  const { key, env, inputHash } = entry;
  return {
    ...answer,
    identity: { key, args: argsOf(entry), env, inputHash },
    input: inputHash && files.hasInput(inputHash) ? files.inputBody(inputHash) : undefined,
    outputs: files.outputs(),
    timeline: answer.timeline === undefined ? undefined : files.timeline(),
    files: answer.files.map((file) => (file.type === 'file' ? { ...file, content: files.body(file.content) } : file)),
    recordedAt: answer.raw.recorded_at as string | undefined,
  };
}

/** What decides the new form of each text of a recording. */
export type Masker = Pick<CallMasker, 'text' | 'spans' | 'longestValue' | 'labels' | 'samples'>;

export function maskAgain(recording: Recording<Body>, masker: Masker, newFile: () => string): Recording {
  const spooled = (body: Body, role: Role): Spooled => {
    const spool = new Spool(masker, role, newFile);
    forEachBodyChunk(body, (chunk) => spool.write(chunk));
    return spool.read();
  };
  const { identity } = recording;
  const args = identity.args.map((argument) => masker.text(argument, 'call'));
  const env = Object.entries(identity.env ?? {}).map(([name, value]) => [name, value && masker.text(value, 'call')]);
  const steps = placeTimeline(recording.timeline ?? [], recording.outputs as Outputs);
  const replies = steps.map((step) => ('read' in step && typeof step.read === 'string' ? step.read : '')).join('');
  const input = recording.input ?? bufferBody(Buffer.from(replies));
  const stdin = input.size > 0 ? spooled(input, 'call') : undefined;
  const outputs = Object.fromEntries(
    Object.entries(recording.outputs).map(([name, body]) => [name, spooled(body as Body, 'answer')]),
  );

  const cutter = new StreamCutter({ ...outputs, stdin });
  let read = 0;
  const timeline = steps.flatMap((step): TimelineStep | [] => {
    if ('kind' in step) return cutter.write(step.stream, step.end) ?? [];
    if (!('read' in step)) return step;
    read += typeof step.read === 'string' ? Buffer.byteLength(step.read) : step.read;
    return cutter.read(read) ?? [];
  });
  const files = recording.files.map((file): RecordedFile => {
    const where = { folder: file.folder && masker.text(file.folder, 'answer'), path: masker.text(file.path, 'answer') };
    if (file.type === 'link') return { ...file, ...where, target: masker.text(file.target, 'answer') };
    return file.type === 'file'
      ? { ...file, ...where, content: spooled(file.content, 'answer').content }
      : { ...file, ...where };
  });
  const inputHash = identity.inputHash && (stdin ? hashOf(stdin.content, 'md5') : identity.inputHash);
  return {
    ...recording,
    identity: { ...identity, key: keyOf(args), args, env: identity.env && Object.fromEntries(env), inputHash },
    input: inputHash ? stdin?.content : undefined,
    outputs: Object.fromEntries(Object.entries(outputs).map(([name, { content }]) => [name, content])),
    timeline: recording.timeline && timeline,
    files,
    placeholders: masker.labels,
    samples: { ...masker.samples, ...recording.samples },
  };
}
