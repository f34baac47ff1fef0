import { showText } from '../../base/model/display.js';
import { RealDate } from '../../base/platform/builtins.js';
import { processTime } from '../../base/platform/file-clock.js';
import { CHUNK_BYTES, statOf, tolerate } from '../../base/platform/files.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import { DATE } from '../../replay/values/dates.js';
import { updateCommand } from '../channel/update-command.js';
import { type SuiteIndex, showPart } from '../index-file/suite-index.js';
import type { TestAttempt } from './test-attempt.js';

/** A tool may print the present time a little after its call has started. */
const LEAD_MILLISECONDS = 10_000;

/** For a test that has failed in replay on the real clock: says so if its answers hold a time that has passed since they were recorded. */
export function describeExpiry(attempt: TestAttempt, index: SuiteIndex): string | undefined {
  // Only an answer with an ISO time says when it was recorded. For the others, that was before the index was written.
  const written = statOf(index.file)?.mtimeMs ?? Number.POSITIVE_INFINITY;
  for (const { part, observed } of attempt.lineage) {
    for (const { answer } of observed.calls.flatMap(({ stored }) => stored ?? [])) {
      const text = tolerate('ERR_CLI_REPLAY_', () =>
        withAnswerFiles(index.view(part, []), answer, (files) =>
          [answer.stdout, answer.stderr]
            .map((file) => files.body(file))
            .map((body) => body.read(0, Math.min(body.size, CHUNK_BYTES)))
            .join('\n'),
        ),
      );
      const expired = text?.match(DATE)?.find((date) => {
        const time = /^\d+$/.test(date) ? Number(date.padEnd(13, '0')) : RealDate.parse(date);
        return time > (answer.recordedAt ?? written) + LEAD_MILLISECONDS && time < processTime();
      });
      if (expired)
        return (
          `${showPart(attempt.part)} has failed, and its answers hold the time ${showText(expired)}, which was still to come when they ` +
          `were recorded, and has passed.\n  To fix: if that is the cause, run ${updateCommand()}, which puts such a test on its recorded clock. ` +
          "If the time is more than 400 days after the recording, first give interceptSuite the option clock: 'recorded'."
        );
    }
  }
  return undefined;
}
