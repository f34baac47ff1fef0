import type { OutputName } from '../../base/model/response.js';
import { toEnding } from '../../base/model/signals.js';
import type { AnswerFacts, StoredFile } from '../../replay/directory/answer.js';
import { spacedOut } from '../../replay/directory/answer.js';
import { showCallTimes } from '../../replay/directory/call-times.js';
import type { Identity } from '../../replay/directory/entry.js';
import type { JsonObject } from '../../replay/directory/json.js';
import type { TimelineStep } from '../../replay/directory/timeline.js';
import type { Content } from './content.js';

export type RecordedFile = StoredFile<Content>;

/** One call and its answer in stored form, whatever layout it is going to. */
export interface Recording<Piece = Content> extends AnswerFacts {
  identity: Identity & { args: string[] };
  input: Piece | undefined;
  outputs: Partial<Record<OutputName, Piece>>;
  timeline: TimelineStep[] | undefined;
  files: StoredFile<Piece>[];
  recordedAt: string | undefined;
}

export interface Layout {
  output(name: OutputName, content: Content): unknown;
  file(content: Content): unknown;
  timeline(steps: TimelineStep[]): unknown;
}

/** The fields of an answer. The layout stores each piece of content, and says what stands for it. */
export function answerFields(recording: Recording, layout: Layout): JsonObject {
  const { outputs, timeline, files, samples } = recording;
  const madeUp = Object.entries(samples ?? {}).map(([label, sample]) => [label, spacedOut(sample)]);
  const ending = toEnding(recording.status);
  const stored = Object.entries(outputs).map(([name, content]) => [
    name,
    layout.output(name as OutputName, content as Content),
  ]);
  const { stdout, stderr, ...descriptors } = Object.fromEntries(stored);
  const changes = files.map((file) => {
    if (file.type === 'link') return file;
    const mode = file.mode === undefined ? undefined : (file.mode & 0o777).toString(8).padStart(3, '0');
    if (file.type !== 'file') return { ...file, mode };
    return { ...file, content: layout.file(file.content), executable: file.executable || undefined, mode };
  });
  return {
    exit_status: recording.status,
    signal: 'signal' in ending ? ending.signal : undefined,
    stdout,
    stderr,
    descriptors: Object.keys(descriptors).length > 0 ? descriptors : undefined,
    spawn_error: recording.spawnError,
    unfinished: recording.unfinished || undefined,
    stdin_closed: recording.stdinClosed,
    ended_first: recording.endedFirst,
    timeline: timeline && layout.timeline(timeline),
    files: changes.length > 0 ? changes : undefined,
    placeholders: recording.placeholders,
    made_up: madeUp.length > 0 ? Object.fromEntries(madeUp) : undefined,
    kept: recording.kept,
    recorded_at: recording.recordedAt,
    clock: recording.clock && showCallTimes(recording.clock),
    windows: (recording.placeholders && recording.windows) || undefined,
  };
}
