import type { Stdio } from '../../core/playback/virtual-process.js';
import { DescriptorSink } from '../../core/streams/descriptor.js';
import type { Source } from '../../core/streams/ends.js';
import { inheritedInput } from '../../core/streams/inherited-input.js';
import type { Loop } from '../../core/streams/loop.js';

/** This process's own descriptors. Writing to them directly, no output is left in a buffer at exit. */
export function ownStdio(loop: Loop, stdin: Source = inheritedInput(0, loop)): Stdio {
  return { stdin, stdout: new DescriptorSink(1, loop), stderr: new DescriptorSink(2, loop), extra: [] };
}
