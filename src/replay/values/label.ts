// Stored text holds {{LABEL}} where a value was. Only this file knows how a label is put together.
// docs/format.md lists the names. Some carry more after a dot:
// - A well-known folder is `.real` with symlinks resolved, `.given` as it was set, `.slashes` with forward slashes, or `.json` escaped
//   for JSON. $FLAT_TMP has its slashes replaced.
// - $MOMENT.-1400m is a time about that many minutes from now. A further `.s` or `.ms` is the unit of a number.
// - $ROWS.<hash> names the forms that its lines must have, and $SHUFFLED.<length>-<hash> its items.

/**
 * - `given`: a placeholder with a string, as in TOKEN.
 * - `folder`: a well-known folder, as in $TMP or $TMP.real.
 * - `generated`: a value that each run makes anew, as in $UUID#1.
 * - `pattern`: a value that a placeholder's pattern has found, as in SESSION#2.
 * - `credential`: a secret that nobody declared, as in secret.github#1 or env.GH_TOKEN#1.
 * - `encoded`: an encoding and the text that it applies to, whose own labels are in parentheses: base64:user:(TOKEN).
 */
export type LabelType = 'given' | 'folder' | 'generated' | 'pattern' | 'credential' | 'encoded';

/** The examples are the parts of $FOLDER.cache#2@git. */
export interface Label {
  type: LabelType;
  /** $FOLDER.cache */
  name: string;
  /** $FOLDER. Within a kind, one value has one label. */
  kind: string;
  /** `cache`: the recorded value, which always fits. For a well-known folder, it is the spelling, such as `real`. */
  hint?: string | undefined;
  /** 2 */
  number?: number | undefined;
  /** `git`: the command or the set-up that has the value, if it is not this history's. */
  owner?: string | undefined;
  /** $FOLDER.cache#2, which is the label that its owner has. */
  own: string;
}

/** How the names of credentials start. */
export const BY_FORMAT = 'secret.';
export const BY_VARIABLE = 'env.';
/** The kind of a value of a Kubernetes Secret, and how its name starts. */
export const KUBERNETES = 'kubernetes';
export const OF_KUBERNETES: string = BY_FORMAT + KUBERNETES;

const MOST_CACHED = 10_000;
const cache = new Map<string, Label>();

/** A name alone has a kind and a hint too, but only a credential's tells its type. */
export function parseLabel(text: string): Label {
  if (cache.size >= MOST_CACHED) cache.clear();
  if (!cache.has(text)) cache.set(text, parse(text));
  return cache.get(text) as Label;
}

function parse(text: string): Label {
  if (text.includes(':')) return { type: 'encoded', name: text, kind: text, own: text };
  const [own = '', owner] = text.split('@');
  const [name = '', digits] = own.split('#');
  const parts = { name, kind: name, own, owner, number: digits === undefined ? undefined : Number(digits) };
  const [, kind, hint] = /^(\$\w*)(?:\.(.+))?/.exec(name) ?? [];
  if (kind) return { ...parts, type: digits ? 'generated' : 'folder', kind, hint };
  const isCredential = name.startsWith(BY_FORMAT) || name.startsWith(BY_VARIABLE);
  return { ...parts, type: isCredential ? 'credential' : digits ? 'pattern' : 'given' };
}

export function isOfType(label: string, ...types: LabelType[]): boolean {
  return types.includes(parseLabel(label).type);
}

/** Whether the value belongs to one run: the label has a number, or encodes a label that has one. */
export function isNumbered(label: string): boolean {
  return parseLabel(label).number !== undefined || /#\d+(?:@[\w.-]+)?\)/.test(label);
}

export function nameOf(label: string): string {
  return parseLabel(label).name;
}

export function numbered(name: string, number: number): string {
  return `${name}#${number}`;
}

/** The label by which other histories know one of this owner's. */
export function ownedBy(label: string, owner: string | undefined): string {
  return owner ? `${label}@${owner}` : label;
}

export function hinted(kind: string, value: string): string {
  return `${kind}.${value.replace(/[^\w.-]/g, '-')}`;
}
