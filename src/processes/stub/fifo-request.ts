import type { Invocation } from '../../base/model/invocation.js';
import { realPathOf } from '../../base/platform/files.js';
import { ancestry, environmentOf } from './inspect-process.js';
import type { StdinUse } from './stub-call.js';

/** What a stub's script says about itself. */
export interface StubRequest {
  pid: number;
  /** The descriptor on which it reports. */
  up: number;
  /** Where it keeps the stdin that it was given, since it reads our lines on 0. */
  stdin: number;
  /** A letter for each standard descriptor: pipe, socket, terminal, null, file or other device. */
  kinds: string;
  /** Whether each descriptor from 3 up is 'in' or 'out'. */
  extras: Map<number, string>;
  /** Device and inode of stdout and stderr, where they are files. */
  files: Map<number, string>;
  /** The path of the terminal that is its stdin, or ''. */
  terminal: string;
  umask: number;
  route: string;
  use: StdinUse;
  call: Invocation;
}

const FIXED_FIELDS = 11;

/** Undefined until the whole request has come. `rest` is what followed it. */
export function parseRequest(bytes: Buffer): { request: StubRequest; rest: string } | undefined {
  const fields = bytes.toString().split('\0');
  const [umask = '', pid, parent, up, stdin, kinds = '', extras = '', files = '', terminal = '', cwd = '', count] =
    fields;
  const end = fields.indexOf('', FIXED_FIELDS + Number(count));
  if (fields.length <= FIXED_FIELDS || end === -1 || end === fields.length - 1) return undefined;
  const [route = '', use, file = '', ...args] = fields.slice(FIXED_FIELDS, FIXED_FIELDS + Number(count));
  const env = environmentOf(Number(pid)) ?? fields.slice(FIXED_FIELDS + Number(count), end);
  const request = {
    ...{ pid: Number(pid), up: Number(up), stdin: Number(stdin), kinds, umask: Number.parseInt(umask, 8), route },
    extras: byDescriptor(extras),
    files: byDescriptor(files),
    terminal,
    use: use as StdinUse,
    call: { file, args, cwd: realPathOf(cwd || '/'), env, callers: ancestry(Number(parent)) },
  };
  return { request, rest: fields[end + 1] as string };
}

/** From words such as `3=out`. */
function byDescriptor(words: string): Map<number, string> {
  return new Map(
    [...words.matchAll(/(\d+)=(\S+)/g)].map(([, descriptor, value]) => [Number(descriptor), value as string]),
  );
}
