import { withAnswerFiles } from '../directory/answer-files.js';
import { type Index, isOutdated, isReplaced, keepsChanging, MOST_REREADS } from '../directory/open-index.js';
import { InputHasher } from '../matching/input-hasher.js';
import { Lookup } from '../matching/lookup.js';
import { missError } from '../matching/miss.js';
import { savedInput } from '../matching/sequence-reader.js';
import { toText } from '../matching/values/bytes-as-text.js';
import { filler } from '../matching/values/fill.js';
import { Placeholders } from '../matching/values/placeholders.js';
import { filterWhole } from '../matching/values/replacer.js';
import { newValues } from '../matching/values/values.js';
import { asArgument, type Environment, type Invocation, toEnvironment } from '../model/invocation.js';
import type { CommandResponse } from '../model/public-types.js';
import { type Body, toBytes } from '../model/response.js';
import { expected, isContent, isStringList } from '../model/usage.js';
import { workingDirectory } from '../platform/builtins.js';
import { InputLog } from '../playback/input.js';

export const RECORD_ADVICE =
  'record it with `cli-replay record <dir> -- <command> [args…]`, or add an entry to the index';

export function toCall(args: readonly string[], env: Environment = toEnvironment(process.env)): Invocation {
  if (!isStringList(args)) throw expected('"args"', 'a list of strings', args);
  return { file: '', args: args.map(asArgument), cwd: workingDirectory(), env };
}

export function toInput(input: string | Uint8Array | undefined | null): Buffer | undefined {
  if (input === undefined || input === null) return undefined;
  if (!isContent(input)) throw expected('"input"', 'a string or a Buffer', input);
  return toBytes(input);
}

/** `open` is called again if a recorder replaces the files while they are being read. */
export function lookUp(
  open: () => Index,
  args: readonly string[],
  input: string | Uint8Array | undefined,
  placeholders: Placeholders = new Placeholders(),
  env?: Environment,
): CommandResponse {
  for (let rereads = 0; rereads < MOST_REREADS; rereads++) {
    const index = open();
    try {
      const response = lookUpIn(index, args, input, placeholders, env);
      if (!isReplaced(index)) return response;
    } catch (error) {
      if (!isOutdated(index)) throw error;
    }
  }
  throw keepsChanging(open());
}

function lookUpIn(
  index: Index,
  args: readonly string[],
  given: string | Uint8Array | undefined,
  placeholders: Placeholders,
  env: Environment | undefined,
): CommandResponse {
  const call = toCall(args, env);
  const input = toInput(given);
  const values = newValues(placeholders, index.file);
  const lookup = new Lookup(index.entries, call, { values });
  const found =
    lookup.hasKeyed() && input?.length
      ? lookup.forInput({
          hashes: new InputHasher(placeholders).add(input).finish(),
          text: () => toText(input),
          saved: (entry) => savedInput(index, entry),
        })
      : lookup.plain();
  if (!found) {
    const log = new InputLog();
    if (input) log.add(input);
    throw missError({
      command: '',
      call,
      input: log,
      byInput: lookup.hasKeyed(),
      index,
      values,
      advice: RECORD_ADVICE,
    });
  }
  const [answer] = found.entry.answers;
  const unmasker = filler(answer, { values, bindings: () => found.bindings });
  const read = (body: Body): Buffer =>
    unmasker ? filterWhole(unmasker(), body.read(0, body.size)) : body.read(0, body.size);
  return withAnswerFiles(index, answer, (files) => {
    const { stdout, stderr } = files.outputs();
    const { status: returncode, name, changesState } = answer;
    return { output: read(stdout), errorOutput: read(stderr), returncode, name, changesState };
  });
}
