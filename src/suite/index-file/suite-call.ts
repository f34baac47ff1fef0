import { showCommand } from '../../base/model/display.js';
import { isObject } from '../../base/model/usage.js';
import { builtin } from '../../base/platform/builtins.js';
import { ANSWER_FIELDS, addLines, parseAnswer, type StoredAnswer } from '../../replay/directory/answer.js';
import { argsOf, type Entry, type Identity, identify, keyOf, parseConditions } from '../../replay/directory/entry.js';
import { Fields } from '../../replay/directory/fields.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { type CallChecks, CHECK_FIELDS, parseChecks } from './call-checks.js';
import { withPack } from './file-pack.js';

/** One call in the index of a test file. */
export interface SuiteCall {
  command: string;
  identity: Identity;
  answer: StoredAnswer;
  /** Undefined for a call that was stored without it. */
  checks: CallChecks | undefined;
  /** As written. */
  raw: JsonObject;
}

export const CALL_FIELDS: readonly string[] = [
  'command',
  'args',
  'cwd',
  'env',
  'program',
  'input',
  'input_hash',
  ...ANSWER_FIELDS,
];

const ALL_FIELDS = [...CALL_FIELDS, ...CHECK_FIELDS];

export function parseCall(fields: Fields): SuiteCall {
  fields.checkSpelling(ALL_FIELDS);
  const inline = new Map<string, Buffer>();
  const nameOf = (owner: Fields, name: string): string | undefined => {
    const content = owner.get(name);
    if (content === undefined) return undefined;
    if (isObject(content))
      return owner.object(name)?.required('file', owner.object(name)?.innerPath('file', 'the content folder'));
    if (!Array.isArray(content)) throw owner.wrongType(name, 'a list of lines, or { "file": … }');
    return addLines(inline, owner, name);
  };
  const pack = isObject(fields.get('files')) ? fields.object('files') : undefined;
  const named = {
    ...fields.raw,
    name: '.',
    stdout: nameOf(fields, 'stdout'),
    stderr: nameOf(fields, 'stderr'),
    descriptors: fields.table('descriptors', nameOf),
    timeline: isObject(fields.get('timeline')) ? nameOf(fields, 'timeline') : fields.list('timeline'),
    files: pack
      ? undefined
      : fields.objects('files')?.map((file) => ({ ...file.raw, content: nameOf(file, 'content') })),
  };
  const input = nameOf(fields, 'input');
  const text = inline.get(input ?? '');
  const inputHash = text
    ? builtin('crypto').createHash('md5').update(text).digest('hex')
    : input && fields.required('input_hash', fields.string('input_hash'));
  const args = fields.required('args', fields.strings('args'));
  const answer = { ...parseAnswer(new Fields(named, fields.file, fields.path), ALL_FIELDS), inline, input };
  return {
    command: fields.required('command', fields.string('command')),
    identity: { key: keyOf(args), args, inputHash, ...parseConditions(fields) },
    answer: pack ? withPack(answer, pack) : answer,
    checks: parseChecks(fields),
    raw: fields.raw,
  };
}

const NUMBERED_LABEL = /\{\{[^{}]*#[^{}]*\}\}/g;
const placeOf = ({ identity: { args, cwd } }: SuiteCall): string => JSON.stringify([cwd, args]);

/**
 * Series of calls that differ only in values of their own, such as the time, and of which some have stdin and some not.
 * Any of them would fit today's call, so only their order says whether to wait for input.
 */
export function mixedSeries(calls: readonly SuiteCall[]): SuiteCall[][] {
  const hasInput = ({ identity }: SuiteCall): boolean => identity.inputHash !== undefined;
  if (!calls.some(hasInput)) return [];
  const uses = new Map<string, number>();
  for (const call of calls)
    for (const label of new Set(placeOf(call).match(NUMBERED_LABEL))) uses.set(label, (uses.get(label) ?? 0) + 1);
  const series = new Map<string, SuiteCall[]>();
  for (const call of calls) {
    const shape = placeOf(call).replace(NUMBERED_LABEL, (label) => (uses.get(label) === 1 ? '{{*}}' : label));
    if (shape !== placeOf(call) && !series.get(shape)?.push(call)) series.set(shape, [call]);
  }
  return [...series.values()].filter((alike) => alike.some(hasInput) && !alike.every(hasInput));
}

/** Equal calls become one entry with a sequence. */
export function toEntries(calls: readonly SuiteCall[], series = mixedSeries(calls)): Entry[] {
  const firsts = new Map(series.flatMap((alike) => alike.map((call) => [call, alike[0]])));
  const turnOf = (call: SuiteCall): string => placeOf(firsts.get(call) ?? call);
  const keyed = new Set(calls.flatMap((call) => (call.identity.inputHash ? turnOf(call) : [])));
  const turns = new Map<string, number>();
  const entries = new Map<string, Entry>();
  for (const call of calls) {
    const { answer, checks } = call;
    const identity = checks?.varies.includes('input') ? { ...call.identity, inputHash: undefined } : call.identity;
    const [id, turn] = [identify(identity), turnOf(call)];
    const entry = entries.get(id) ?? { ...identity, answers: [answer], order: keyed.has(turn) ? [] : undefined };
    if (entries.has(id)) entry.answers.push(answer);
    entries.set(id, entry);
    entry.calls = entry.answers.length;
    entry.order?.push(turns.get(turn) ?? 0);
    turns.set(turn, (turns.get(turn) ?? 0) + 1);
  }
  return [...entries.values()];
}

export function showStored({ command, identity }: SuiteCall): string {
  return showCommand([command, ...argsOf(identity)]);
}
