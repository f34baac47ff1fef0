import type { Ending } from '../../base/model/response.js';
import type { Channel } from '../../core/streams/ends.js';
import type { Link } from '../streams/link.js';
import type { ProcessSpec } from './process-spec.js';

export type Request =
  | { type: 'launch'; id: string; spec: ProcessSpec }
  | { type: 'hand-over'; id: string; child: string; descriptor: number; target: number | 'ignore' }
  | { type: 'kill'; id: string; signal: string }
  | { type: 'listen'; id: string; path: string }
  | { type: 'unlisten'; id: string };

export type Report =
  | { type: 'started'; id: string; pid?: number; spawnError?: string; done?: boolean }
  | { type: 'exited'; id: string; ending: Ending }
  | { type: 'connected'; id: string; channel: string }
  | { type: 'crashed'; id: string; message: string };

/** Wide enough that stdout is seldom held up while stderr runs ahead, which would change their order. */
const WINDOW_BYTES = 512 * 1024;

export function openChannel(link: Link<Request, Report> | Link<Report, Request>, id: string): Channel {
  // With no window, the writer of stdin learns whether the command took each chunk.
  return { source: link.source(id), sink: link.sink(id, id.endsWith('.0') ? 0 : WINDOW_BYTES) };
}
