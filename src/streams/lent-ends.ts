import type { Feed, Sink, Source } from './ends.js';
// The descriptors that a shell passes to one command after another. A command that closes its copy leaves the shell's open.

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

/** `isShared` says that a later command may want what this one does not read. */
export function lentSource(source: Source, isShared: boolean): Source {
  let isOpen = true;
  return {
    kind: source.kind,
    remote: source.remote,
    shared: isShared || source.shared,
    get feed(): Feed {
      return source.feed;
    },
    get direct(): Source['direct'] {
      return source.direct;
    },
    take: () => (isOpen ? source.take() : 'wait'),
    whenReadable: (resume) => source.whenReadable(() => isOpen && resume()),
    peek: source.peek?.bind(source),
    refuse: isShared ? undefined : source.refuse?.bind(source),
    close() {
      isOpen = false;
    },
  };
}
