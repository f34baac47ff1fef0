import { failure } from '../../base/model/errors.js';
import type { OutputName } from '../../base/model/response.js';
import type { Cancel } from '../../base/platform/clock.js';
import type { WriteResult } from '../streams/ends.js';
import { showWait } from '../streams/patience.js';
import { sinkOf, type VirtualProcess } from './virtual-process.js';

/** The recording has no more output to give, so a reader that stays for so long fails the call. */
const PATIENCE_MILLISECONDS = 5000;
const TEST_BYTE = Buffer.from('\n');

/** Waits for the reader of an output to leave, as it did in the recording. A reader that stays fails the call. */
export function awaitBrokenPipe(run: VirtualProcess, name: OutputName, broken: () => void): Cancel | undefined {
  const sink = sinkOf(run.stdio, name);
  if (sink.whenBroken) return void sink.whenBroken(broken);
  let cancel: Cancel | undefined;
  // Only a write can tell. The reader that was recorded has left, or is about to, and never sees the byte.
  const tryToWrite = (delay: number): void =>
    run.proceed(() => {
      if (sink.kind === 'file' || delay > PATIENCE_MILLISECONDS) throw readerStayed(name, delay - 1);
      const heard = (result: WriteResult): void => {
        if (result === 'broken') broken();
        else cancel = run.loop.after(delay, () => tryToWrite(delay * 2));
      };
      const result = sink.write(TEST_BYTE);
      if (result === 'full') sink.whenWritable(heard);
      else heard(result);
    });
  tryToWrite(1);
  return () => cancel?.();
}

function readerStayed(name: OutputName, waited: number): Error {
  const wait = waited > 0 ? `It was given ${showWait(waited)} to close it. ` : '';
  return failure(
    'MISS',
    `the recording of this call ends where its reader closed ${name}, and today's reader wants more. ${wait}` +
      'Record it again with CLI_REPLAY_MODE=record.',
  );
}
