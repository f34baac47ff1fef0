// All that searches text for secrets, so that it loads as one part.

import { isKept } from './kept-values.js';
import { BY_VARIABLE } from './label.js';
import { Needles } from './needles.js';
import type { Search } from './replacer.js';
import type { Rendering } from './scan.js';
import { findLookalikes, scan } from './scan.js';
import type { SecretSources } from './secret-search.js';
import { SecretSearch } from './secret-search.js';
import { namesSecret } from './secret-variables.js';
import { leftmostLongest, replaceIn, settle } from './spans.js';
import { escapeBraces, token } from './template.js';

export { credentialsAt, suppliedToday } from './credentials.js';
export { SecretSearch, scan };

type Declared = SecretSources['placeholders'];

const LONGEST_LABEL = 256;

export function searchForGiven(placeholders: Declared): Search {
  const search = new SecretSearch({ placeholders });
  return {
    longest: Math.max(LONGEST_LABEL, ...[...placeholders.fixed.values()].map((value) => Buffer.byteLength(value))),
    find: (text) => [
      ...search.findGiven(text).map(({ start, end, secret }) => ({ start, end, text: () => token(secret.name) })),
      ...findLookalikes(text, 0, placeholders.fixed, escapeBraces),
    ],
  };
}

export function maskGiven(text: string, placeholders: Declared): string {
  return replaceIn(text, (bytes) => settle(leftmostLongest(searchForGiven(placeholders).find(bytes))));
}

export function hideSecrets(text: string, sources: SecretSources): string {
  const search = new SecretSearch(sources);
  const rendering: Rendering = {
    secret: ({ secret }) => token(secret.name),
    base64: ({ decoded }) => token(search.findAll(decoded.toString('latin1'))[0]?.name ?? ''),
  };
  const names = [...(sources.placeholders.patterns?.keys() ?? [])].reduce(
    (all, name) => all.add(token(name), true),
    new Needles<true>(),
  );
  return replaceIn(text, (bytes) => scan(bytes, search, rendering, { kept: names.findIn(bytes) }));
}

/** Under its own name, a password is known for one even if it is a plain word, which could not be searched for. */
export function hideVariable(name: string, value: string, sources: SecretSources): string {
  const { secrets } = sources.placeholders;
  const hidden = hideSecrets(value, sources);
  const isOverlooked = hidden === value && value !== '' && secrets && namesSecret(name) && !isKept(secrets, value);
  return isOverlooked ? token(BY_VARIABLE + name) : hidden;
}
