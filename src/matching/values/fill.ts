import type { StoredAnswer } from '../../directory/answer.js';
import { failure } from '../../model/errors.js';
import type { Filter } from '../../model/response.js';
import { fromText } from './bytes-as-text.js';
import { inJson } from './known-folders.js';
import { madeUpName } from './made-up-value.js';
import { matchAt, type Pattern, type Placeholders } from './placeholders.js';
import { Replacer, type Rule } from './replacer.js';
import { isFromThisSystem, withLocalSeparators } from './separators.js';
import { BRACES, isAutomatic, nameOf, token } from './template.js';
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
  const rules: Rule[] = answer.placeholders.map((label) => {
    const given = isAutomatic(label) ? undefined : givenValue(label, answer, context.values.placeholders);
    return {
      from: Buffer.from(token(label)),
      get to(): Buffer {
        return fromText(
          given ?? (label.includes('#') ? learnedValue(label, answer, context) : folderValue(label, answer, context)),
        );
      },
    };
  });
  rules.push({ from: Buffer.from(BRACES), to: Buffer.from('{{') });
  const { moved } = context;
  for (const spelling of moved ? ['}}', '.real}}', '.given}}'] : []) {
    rules.push({
      from: Buffer.from(moved?.from.replace('}}', spelling) as string),
      to: Buffer.from(moved?.to as string),
    });
  }
  if (isFromThisSystem(answer)) return () => new Replacer(rules);
  for (const label of answer.placeholders.filter((name) => /^\$[A-Z]+$/.test(name))) {
    const to = (): Buffer => fromText(folderValue(`${label}.json`, answer, context));
    rules.push(Object.defineProperty({ from: Buffer.from(token(`${label}.json`)) }, 'to', { get: to }) as Rule);
  }
  return () => withLocalSeparators(new Replacer(rules), context.values.placeholders);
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

/** As the call itself spelt it, and otherwise as the system would tell a tool. */
function folderValue(label: string, { where }: StoredAnswer, { values, bindings }: FillContext): string {
  const folder = values.folders.find(label);
  if (!folder) {
    const cause =
      label === '$STUBS' ? 'was recorded with the option onPath, and needs it' : `names the unknown folder ${label}`;
    throw failure('USAGE', `${where} ${cause}.`);
  }
  if (label.endsWith('.slashes')) return folder.real.replaceAll('\\', '/');
  if (label.endsWith('.json')) return inJson(folder.real);
  const spelt = bindings().values.get(folder.label);
  if (spelt !== undefined && (label === folder.label || (spelt !== folder.given && spelt !== folder.real)))
    return spelt;
  return label.endsWith('.given') ? folder.given : folder.real;
}

function learnedValue(label: string, { samples, where }: StoredAnswer, { values, bindings }: FillContext): string {
  const [own = '', owner] = label.split('@');
  const ledger = owner === undefined ? values.ledger : values.neighbours().get(owner);
  const known = bindings().values.get(label) ?? ledger?.valueFor(own);
  if (known !== undefined) return known;
  if (label.startsWith('$')) return madeUpName(label);
  const sample = samples?.[label] ?? onlyValueOf(values.placeholders.patterns.get(nameOf(label)));
  if (sample === undefined) {
    throw failure(
      'USAGE',
      `${where}: no value can be made up for ${label}. Give ${nameOf(label)} a wider pattern, or a string.`,
    );
  }
  // The next call that passes it on must match with it.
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
