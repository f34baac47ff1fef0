import { DescriptorSink, DescriptorSource } from '../playback/descriptor.js';
import type { Loop } from '../playback/loop.js';
import type { Stdio } from '../playback/run.js';
import type { Source } from '../playback/streams.js';

/** This process's own descriptors. Writing to them directly, no output is left in a buffer at exit. */
export function ownStdio(loop: Loop, stdin: Source = new DescriptorSource(0, loop)): Stdio {
  return { stdin, stdout: new DescriptorSink(1, loop), stderr: new DescriptorSink(2, loop), extra: [] };
}
