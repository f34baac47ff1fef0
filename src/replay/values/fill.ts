import { failure } from '../../base/model/errors.js';
import type { Filter } from '../../base/model/response.js';
import type { StoredAnswer } from '../directory/answer.js';
import { asBytes, fromText, toText } from './bytes-as-text.js';
import { encode, parseEncodedLabel } from './encodings.js';
import { inJson } from './known-folders.js';
import { isOfType, parseLabel } from './label.js';
import { madeUpName } from './made-up-value.js';
import { Needles } from './needles.js';
import { matchAt, type Pattern } from './patterns.js';
import type { Placeholders } from './placeholders.js';
import { secretsInText } from './placeholders.js';
import { filterWhole, Replacer, type Search } from './replacer.js';
import { unshownRunValue } from './run-values.js';
import { isFromThisSystem, withLocalSeparators } from './separators.js';
import { BRACES, token } from './template.js';
import type { Bindings } from './unify.js';
import type { Values } from './values.js';

export interface FillContext {
  values: Values;
  /** Asked when the output plays, because a session learns values turn by turn. */
  bindings(): Bindings;
  /** Set when an entry from a generated folder answers in another: the stored folder, and today's. */
  moved?: { from: string; to: string } | undefined;
}

/** Makes the filters that put today's values into an answer. Undefined for an answer without placeholders. */
export function filler(answer: StoredAnswer, context: FillContext): (() => Filter) | undefined {
  if (!answer.placeholders) return undefined;
  const { placeholders } = context.values;
  const fillings = new Needles<() => string>().add(BRACES, () => '{{');
  const beingFilled = new Set<string>();
  // A made-up value may hold the label of another secret.
  const sampleOf = (label: string): string | undefined => {
    const sample = answer.samples?.[label];
    if (!sample?.includes('{{') || !isOfType(label, 'credential')) return sample;
    if (beingFilled.has(label))
      throw failure('DIRECTORY', `${answer.where}: the made-up value of ${label} holds itself.`);
    beingFilled.add(label);
    const value = filled(sample, search);
    beingFilled.delete(label);
    return value;
  };
  for (const label of answer.placeholders) {
    const { type, name, hint } = parseLabel(label);
    const given = type === 'given' ? givenValue(label, answer, placeholders) : undefined;
    // Now, since the answer may go on to overwrite the file that supplies it.
    const held = type === 'credential' ? secretsInText().suppliedToday(name, context.values.call) : undefined;
    const supplied =
      held && (answer.placeholders.some((other) => other.includes(`(${label})`)) ? held.value : held.written);
    const valueOfLabel = (): string =>
      type === 'folder'
        ? folderValue(label, answer, context)
        : learnedValue(label, answer, context, () => supplied || sampleOf(label));
    fillings.add(
      token(label),
      type === 'encoded' ? () => encodedValue(label, answer, search) : () => given ?? valueOfLabel(),
    );
    if (!isFromThisSystem(answer) && type === 'folder' && !hint)
      fillings.add(token(`${label}.json`), () => folderValue(`${label}.json`, answer, context));
  }
  const { moved } = context;
  if (moved)
    for (const spelling of ['}}', '.real}}', '.given}}'])
      fillings.add(asBytes(moved.from.replace('}}', spelling)), () => moved.to);
  const search: Search = {
    longest: fillings.longest,
    lead: (moved?.from ?? '{').startsWith('{') ? BRACES.charCodeAt(0) : undefined,
    find: (text) => fillings.findIn(text).map(({ start, end, meaning }) => ({ start, end, text: meaning })),
  };
  return () =>
    isFromThisSystem(answer) ? new Replacer(search) : withLocalSeparators(new Replacer(search), placeholders);
}

function filled(template: string, search: Search): string {
  return toText(filterWhole(new Replacer(search), fromText(template)));
}

function encodedValue(label: string, { where }: StoredAnswer, search: Search): string {
  const { encoding, template } = parseEncodedLabel(label);
  const value = encode(encoding, filled(template, search));
  if (value === undefined) throw failure('DIRECTORY', `${where} names the unknown encoding ${encoding}.`);
  return value;
}

function givenValue(name: string, { where }: StoredAnswer, { fixed }: Placeholders): string {
  const value = fixed.get(name);
  if (value !== undefined) return value;
  throw failure(
    'USAGE',
    `${where} needs a value for the placeholder ${name}. ` +
      `Pass the option placeholders: { ${name}: … }, or --placeholder ${name}=… on the command line.`,
  );
}

/** The folder as the call itself spelt it. If the call did not name it, its real path, which is what a tool sees. */
function folderValue(label: string, { where }: StoredAnswer, { values, bindings }: FillContext): string {
  const folder = values.folders.find(label);
  if (!folder) {
    const cause =
      label === '$STUBS' ? 'was recorded with the option onPath, and needs it' : `names the unknown folder ${label}`;
    throw failure('USAGE', `${where} ${cause}.`);
  }
  const { hint } = parseLabel(label);
  if (hint === 'slashes') return folder.real.replaceAll('\\', '/');
  if (hint === 'json') return inJson(folder.real);
  const spelt = bindings().values.get(folder.label);
  if (spelt !== undefined && (label === folder.label || (spelt !== folder.given && spelt !== folder.real)))
    return spelt;
  return hint === 'given' ? folder.given : folder.real;
}

function learnedValue(
  label: string,
  { where }: StoredAnswer,
  { values, bindings }: FillContext,
  /** What the test supplies today, or else what was made up. */
  fallback: () => string | undefined,
): string {
  const { type, name, own, owner } = parseLabel(label);
  const ledger = owner === undefined ? values.ledger : values.neighbours().get(owner);
  const known = bindings().values.get(label) ?? ledger?.valueFor(own);
  if (known !== undefined) return known;
  if (type === 'generated') return unshownRunValue(label, values) ?? madeUpName(label);
  const sample = fallback() ?? onlyValueOf(values.placeholders.patterns.get(name));
  if (sample === undefined) {
    throw failure(
      'USAGE',
      `${where}: no value can be made up for ${label}. Give ${name} a wider pattern, or a string.`,
    );
  }
  // The code may pass this value to a later call, which must then match.
  if (owner === undefined) values.ledger.bind(label, sample);
  return sample;
}

/** For a pattern that spells its value out, which is why no other could be made up. */
function onlyValueOf(pattern: Pattern | undefined): string | undefined {
  const text = pattern?.all.source
    .replace(/^\^|\$$|\\b/g, '')
    .replace(/\\(\W)/g, '$1')
    .split('|')[0];
  return pattern && text && matchAt(pattern, text, 0);
}
