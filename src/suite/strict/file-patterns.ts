// A file of which each run makes another number is stored as a pattern, such as logs/run-{{*}}.txt.

import { posix } from '../../base/platform/path.js';
import { ANY, anonymous } from '../../replay/values/digest.js';
import { UUID } from '../../replay/values/generated-names.js';
import { escaped } from '../../replay/values/substitutions.js';
import type { Fingerprint, Fingerprints } from '../index-file/call-checks.js';

export function isPattern(name: string): boolean {
  return name.includes(ANY);
}

export function fitsPattern(pattern: string, name: string): boolean {
  return new RegExp(`^${pattern.split(ANY).map(escaped).join('[^/]+')}$`).test(anonymous(name));
}

/**
 * For a file that only one of two runs had: its name without the numbers and ids in it. One that has none gets a pattern
 * only if the names beside it have varied too.
 */
export function patternFor(name: string, stored: Fingerprints): string | undefined {
  const { dir, name: stem, ext } = posix.parse(anonymous(name).replace(new RegExp(UUID, 'gi'), ANY));
  const general = posix
    .join(dir, stem)
    .replace(/\{\{[^{}]+\}\}|[A-Za-z\d]*\d[A-Za-z\d]*/g, (word) =>
      word.startsWith('{{') ? word : (/^[A-Za-z]{3,}(?=\d+$)/.exec(word)?.[0] ?? '') + ANY,
    );
  if ((isPattern(general) && general !== posix.join(dir, stem)) || isPattern(stem)) return general + ext;
  const varies = ([other, fingerprint]: [string, Fingerprint | null]): boolean =>
    other !== name && (isPattern(anonymous(posix.basename(other))) || fingerprint?.optional === true);
  const siblings = [...stored].filter(
    ([other]) => posix.dirname(anonymous(other)) === (dir || '.') && other.endsWith(ext),
  );
  const lead = /^[A-Za-z]+[-_.]/.exec(stem)?.[0] ?? '';
  return siblings.some(varies) ? posix.join(dir, lead + ANY + ext) : undefined;
}
