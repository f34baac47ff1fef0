import type { Invocation } from '../../base/model/invocation.js';
import type { Ending } from '../../base/model/response.js';
import { builtin } from '../../base/platform/builtins.js';
import type { Channel } from '../../core/streams/ends.js';
import { type Feed, nullSink, pump } from '../../core/streams/ends.js';
import { Link } from '../streams/link.js';
import type { StdinUse } from './stub-call.js';

export type FromStub =
  | { type: 'hello'; secret: string; route: string; call: Invocation; use: StdinUse; feed: Feed; identities: string[] }
  | { type: 'signal'; signal: string };

export type ToStub = { type: 'read' } | { type: 'exit'; ending: Ending };

const HEADER_BYTES = 4;

/** A link over a byte stream: each message is a length, then its serialised form. */
export function frameLink<Incoming, Outgoing>(
  { source, sink }: Channel,
  onControl: (control: Incoming) => void,
  closed: () => void,
): Link<Incoming, Outgoing> {
  const { serialize, deserialize } = builtin('v8');
  const link = new Link<Incoming, Outgoing>((message) => {
    const body = serialize(message);
    const frame = Buffer.concat([Buffer.alloc(HEADER_BYTES), body]);
    frame.writeUInt32BE(body.length);
    sink.write(frame);
  }, onControl);

  let unread: Buffer = Buffer.alloc(0);
  pump(source, nullSink, {
    chunk(chunk) {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= HEADER_BYTES && unread.length >= HEADER_BYTES + unread.readUInt32BE()) {
        const end = HEADER_BYTES + unread.readUInt32BE();
        const body = unread.subarray(HEADER_BYTES, end);
        unread = unread.subarray(end);
        link.receive(deserialize(body));
      }
    },
    done() {
      source.close();
      sink.close();
      closed();
    },
  });
  return link;
}
