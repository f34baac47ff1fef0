import { CHUNK_BYTES } from '../platform/files.js';

export type OutputStream = 'stdout' | 'stderr';
export const OUTPUT_STREAMS: readonly OutputStream[] = ['stdout', 'stderr'];

/** Any descriptor that a command writes to. */
export type OutputName = OutputStream | `fd${number}`;

export function outputName(descriptor: number): OutputName {
  return OUTPUT_STREAMS[descriptor - 1] ?? `fd${descriptor}`;
}

export function descriptorOf(name: OutputName): number {
  return name === 'stdout' ? 1 : name === 'stderr' ? 2 : Number(name.slice(2));
}

/** Bytes in memory or in a file. */
export interface Body {
  size: number;
  /** Returns a copy that the reader may keep and change. */
  read(start: number, end: number): Buffer;
}

/** Rewrites a stream of bytes, holding back a tail that the next chunk may complete. */
export interface Filter {
  push(chunk: Buffer): Buffer;
  flush(): Buffer;
}

export interface WriteStep {
  kind: 'write';
  stream: OutputName;
  body: Body;
  start: number;
  end: number;
  filter?: () => Filter;
}

/** `path` has forward slashes, and is relative to `folder`, or else to the call's working directory. */
export type FileChange = {
  folder?: string | undefined;
  mode?: number | undefined;
  replaces?: string | undefined;
  keeps?: string[] | undefined;
} & (
  | { type: 'file'; path: string; executable: boolean; write(output: (chunk: Buffer) => void): void }
  | { type: 'link'; path: string; target: string }
  | { type: 'folder' | 'deleted'; path: string }
);

export type Step =
  | WriteStep
  | { kind: 'pause'; milliseconds: number }
  | { kind: 'read'; expected: Buffer }
  | { kind: 'eof' }
  /** `apply` is set once the response is for one call. It returns the changes as they were made. */
  | { kind: 'files'; changes: FileChange[]; apply?(): FileChange[] }
  /** Waits for the caller to send this signal, or to close this output. */
  | { kind: 'signal'; signal: string }
  | { kind: 'broken'; stream: OutputName }
  | { kind: 'close'; stream: OutputName | 'stdin' }
  /** The command exits here, and a process that it left behind does the rest. */
  | { kind: 'exit'; ending: Ending };

export type Ending = { exitCode: number } | { signal: string };

/** How a call ends. `spawnError` is the system's refusal to start it; `error` is ours, or an answer's. */
export type Outcome = Ending | { spawnError: string } | { error: Error };

export interface Response {
  steps: Step[];
  /** Undefined for a run that was still going when its recording ended. */
  ending: Ending | { spawnError: string } | undefined;
}

export function bufferBody(bytes: Buffer): Body {
  return { size: bytes.length, read: (start, end) => Buffer.from(bytes.subarray(start, end)) };
}

export function writeWhole(stream: OutputStream, body: Body): WriteStep {
  return { kind: 'write', stream, body, start: 0, end: body.size };
}

export function toBytes(content: string | Uint8Array): Buffer {
  return typeof content === 'string' ? Buffer.from(content) : Buffer.from(content);
}

export function waitsForInput(step: Step): boolean {
  return step.kind === 'read' || step.kind === 'eof';
}

export function waitsForCaller(step: Step): boolean {
  return waitsForInput(step) || step.kind === 'signal' || step.kind === 'broken';
}

export function forEachBodyChunk(body: Body, visit: (chunk: Buffer) => void): void {
  for (let start = 0; start < body.size; start += CHUNK_BYTES)
    visit(body.read(start, Math.min(body.size, start + CHUNK_BYTES)));
}
