// The descriptors that a shell passes to one command after another. A command that closes its copy leaves the shell's open.

import type { Feed, Sink, Source } from '../../core/streams/ends.js';

export function lentSink(sink: Sink): Sink {
  const { kind, buffers, identity } = sink;
  return {
    kind,
    buffers,
    identity,
    get direct(): Sink['direct'] {
      return sink.direct;
    },
    write: (chunk) => sink.write(chunk),
    whenWritable: (resume) => sink.whenWritable(resume),
    whenBroken: sink.whenBroken?.bind(sink),
    close() {},
  };
}

/** Returns a function that lends the source to one command. `isShared` says that a later one may want what it leaves. */
export function sourceLender(source: Source): (isShared: boolean) => Source {
  const returned: Buffer[] = [];
  const keep: Source['giveBack'] = (unread, done) => {
    if (unread.length > 0) returned.unshift(unread);
    done(0);
  };
  return (isShared) => {
    let isOpen = true;
    return {
      kind: source.kind,
      remote: source.remote,
      isOwnFile: source.isOwnFile && !isShared,
      shared: isShared || source.shared,
      get feed(): Feed {
        return source.feed;
      },
      get direct(): Source['direct'] {
        return returned.length > 0 ? undefined : source.direct;
      },
      take: () => (isOpen ? (returned.shift() ?? source.take()) : 'wait'),
      whenReadable: (resume) => (returned.length > 0 ? resume() : source.whenReadable(() => isOpen && resume())),
      peek: source.peek?.bind(source),
      // Only bytes that no other process can read may be kept here.
      giveBack: isShared && !source.shared ? keep : source.giveBack?.bind(source),
      refuse: isShared && !source.shared ? undefined : source.refuse?.bind(source),
      close() {
        isOpen = false;
      },
    };
  };
}
