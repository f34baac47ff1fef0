import { closeAll } from '../../base/model/errors.js';
import type { Environment } from '../../base/model/invocation.js';
import type { CommandResponse } from '../../base/model/public-types.js';
import type { OutputStream, Response } from '../../base/model/response.js';
import { missError } from '../../core/interceptor/miss-error.js';
import { InputLog } from '../../core/streams/input-log.js';
import type { Index } from '../../replay/directory/open-index.js';
import { Decider } from '../../replay/matching/decider.js';
import { InputHasher } from '../../replay/matching/input-hasher.js';
import { diagnoseMiss } from '../../replay/matching/miss.js';
import { ReplayPolicy } from '../../replay/matching/policy.js';
import { SequenceReader } from '../../replay/matching/sequence-reader.js';
import { Placeholders } from '../../replay/values/placeholders.js';
import { filterWhole } from '../../replay/values/replacer.js';
import { newValues } from '../../replay/values/values.js';
import { toCall, toInput } from './arguments.js';

export const RECORD_ADVICE =
  'record it with `cli-replay record <dir> -- <command> [args…]`, or add an entry to the index';

const AS_STORED = { timing: 0, shiftTimes: false, files: undefined, env: [], normalize: undefined };

/** The first answer for a call. `open` is called again if a recorder replaces the files while they are being read. */
export function lookUp(
  open: () => Index,
  args: readonly string[],
  given: string | Uint8Array | undefined,
  placeholders: Placeholders = new Placeholders(),
  env?: Environment,
): CommandResponse {
  const [call, bytes, input] = [toCall(args, env), toInput(given), new InputLog()];
  if (bytes) input.add(bytes);
  const reader = new SequenceReader(open(), open, AS_STORED);
  const values = newValues(placeholders, reader.index.file);
  const cleanups: (() => void)[] = [];
  const run = { defer: (cleanup: () => void) => void cleanups.push(cleanup) };
  try {
    const decider = new Decider(reader, {
      call,
      options: AS_STORED,
      rules: { values, ordinal: -1 },
      run,
      policy: new ReplayPolicy(),
    });
    const { plain, hasKeyed: byInput = false } = decider.byArguments() ?? {};
    const decision =
      byInput && bytes?.length ? decider.byWholeInput(input, new InputHasher(placeholders).add(bytes)) : plain;
    if (!decision) {
      const diagnosis = diagnoseMiss({ command: '', call, input, byInput, index: reader.index, values });
      throw missError('', call, { ...diagnosis, advice: RECORD_ADVICE }, [], placeholders.secretsIn(values.ledger));
    }
    const { answer, response } = decision;
    const { status: returncode, name, changesState } = answer;
    return {
      output: outputOf(response, 'stdout'),
      errorOutput: outputOf(response, 'stderr'),
      returncode,
      name,
      changesState,
    };
  } finally {
    closeAll(cleanups);
  }
}

function outputOf({ steps }: Response, stream: OutputStream): Buffer {
  const write = steps.find((step) => step.kind === 'write' && step.stream === stream);
  if (write?.kind !== 'write') return Buffer.alloc(0);
  const bytes = write.body.read(0, write.body.size);
  return write.filter ? filterWhole(write.filter(), bytes) : bytes;
}
