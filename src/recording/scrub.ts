// Takes a placeholder's value out of entries that were recorded before it was declared.

import { ANSWER_FIELDS, type StoredAnswer } from '../directory/answer.js';
import { type AnswerFiles, withAnswerFiles } from '../directory/answer-files.js';
import { argsOf, ENTRY_FIELDS, type Entry, identify, keyOf } from '../directory/entry.js';
import { without } from '../directory/json.js';
import type { Index } from '../directory/open-index.js';
import type { TimelineStep } from '../directory/timeline.js';
import { hashOf } from '../directory/write/content.js';
import { folderNames, slugOf } from '../directory/write/folder-name.js';
import { shortHash } from '../directory/write/owner.js';
import type { RecordedFile, Recording } from '../directory/write/recording.js';
import { Stage, stageTruncation } from '../directory/write/stage.js';
import { CallMasker, type Role } from '../matching/values/call-masker.js';
import { parseTemplate } from '../matching/values/template.js';
import { newValues, type Values } from '../matching/values/values.js';
import { type Body, bufferBody, forEachBodyChunk } from '../model/response.js';
import { tolerate } from '../platform/files.js';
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
        if (label.includes('#') && values.ledger.valueFor(label) === undefined) values.ledger.bind(label, `\0${label}`);
      }
      const masker = new CallMasker(values, { labels: answer.placeholders });
      const recording = scrubAnswer(entry, answer, files, masker, newFile);
      found ||= masker.foundSecret;
      return { ...recording, identity: { ...recording.identity, ...where } };
    }),
  );
  return found ? recordings : undefined;
}

/** Stages the replacement of every entry that holds a value, and returns whether there was any. */
export function stageScrubbed(index: Index, { placeholders }: Values): boolean {
  if (placeholders.isEmpty) return false;
  const patterns = [...placeholders.patterns.values()].map(({ all }) => String(all));
  const signature = shortHash(JSON.stringify([index.file, ...placeholders.fixed, ...patterns]));
  if (index.entries.length > SMALL_INDEX && scrubbedOnce.has(signature)) return false;
  scrubbedOnce.add(signature);
  const values = newValues(placeholders, index.file);
  const taken = new Set(index.entries.map(identify));
  return withSpoolFolder((newFile) => {
    let staged = false;
    for (const entry of index.entries) {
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

function scrubAnswer(
  entry: Entry,
  answer: StoredAnswer,
  files: AnswerFiles,
  masker: CallMasker,
  newFile: () => string,
): Recording {
  const spooled = (body: Body, role: Role): Spooled => {
    const spool = new Spool(masker, role, newFile);
    forEachBodyChunk(body, (chunk) => spool.write(chunk));
    return spool.read();
  };
  const args = argsOf(entry).map((argument) => masker.text(argument, 'call'));
  const env = Object.entries(entry.env ?? {}).map(([name, value]) => [name, value && masker.text(value, 'call')]);
  const [bodies, { inputHash }] = [files.outputs(), entry];
  const steps = files.steps(bodies);
  const replies = Buffer.from(
    steps.map((step) => ('read' in step && typeof step.read === 'string' ? step.read : '')).join(''),
  );
  const input = inputHash && files.hasInput(inputHash) ? files.inputBody(inputHash) : bufferBody(replies);
  const stdin = input.size > 0 ? spooled(input, 'call') : undefined;
  const outputs = Object.fromEntries(
    Object.entries(bodies).map(([name, body]) => [name, spooled(body as Body, 'answer')]),
  );

  const cutter = new StreamCutter({ ...outputs, stdin });
  let read = 0;
  const timeline = steps.flatMap((step): TimelineStep | [] => {
    if ('kind' in step) return cutter.write(step.stream, step.end) ?? [];
    if (!('read' in step)) return step;
    read += typeof step.read === 'string' ? Buffer.byteLength(step.read) : step.read;
    return cutter.read(read) ?? [];
  });
  const changes = answer.files.map((file): RecordedFile => {
    const where = { folder: file.folder && masker.text(file.folder, 'answer'), path: masker.text(file.path, 'answer') };
    if (file.type === 'link') return { ...file, ...where, target: masker.text(file.target, 'answer') };
    return file.type === 'file'
      ? { ...file, ...where, content: spooled(files.body(file.content), 'answer').content }
      : { ...file, ...where };
  });
  return {
    ...answer,
    identity: {
      key: keyOf(args),
      args,
      env: entry.env && Object.fromEntries(env),
      inputHash: inputHash && (stdin ? hashOf(stdin.content, 'md5') : inputHash),
    },
    input: inputHash ? stdin?.content : undefined,
    outputs: Object.fromEntries(Object.entries(outputs).map(([name, { content }]) => [name, content])),
    timeline: answer.timeline === undefined ? undefined : timeline,
    files: changes,
    placeholders: masker.labels,
    samples: { ...answer.samples, ...masker.samples },
    recordedAt: answer.raw.recorded_at as string | undefined,
  };
}
