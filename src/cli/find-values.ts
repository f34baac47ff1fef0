import { join } from 'node:path';
import type { Index } from '../directory/open-index.js';
import { slugOf } from '../directory/write/folder-name.js';
import type { Placeholders } from '../matching/values/placeholders.js';
import { nameOf, token } from '../matching/values/template.js';
import { newValues } from '../matching/values/values.js';
import { printable } from '../model/display.js';
import { forEachChunk, linkStatOf, namesIn, tolerate } from '../platform/files.js';
import { scrubEntry } from '../recording/scrub.js';
import { withSpoolFolder } from '../recording/spool-folder.js';

const ADVICE = 'Record again with that placeholder to take it out.';

/** Where the values of these placeholders are still stored. */
export function findValues(index: Index, placeholders: Placeholders): string[] {
  if (placeholders.isEmpty) return [];
  const values = newValues(placeholders, index.file);
  const inEntries = withSpoolFolder((newFile) =>
    index.entries.flatMap((entry) => {
      const [first] = entry.answers;
      const scrubbed = tolerate('ERR_CLI_REPLAY_', () => scrubEntry(index, entry, values, newFile));
      if (!scrubbed) return [];
      const labels = scrubbed.flatMap(({ placeholders: used = [] }) =>
        used.filter((label) => !label.startsWith('$')).map(nameOf),
      );
      return `${first.where}: holds the value of ${[...new Set(labels)].join(', ') || 'a placeholder'}. ${ADVICE}`;
    }),
  );
  // A given value is also looked for where no entry leads: in comments, orphans and names.
  const elsewhere = [index.file, index.responseDir, index.inputDir].flatMap(filesUnder).flatMap((path) => {
    const names = [...placeholders.fixed].filter(([, value]) => holds(path, value)).map(([name]) => name);
    return names.length > 0 ? `${printable(path)}: holds the value of ${names.join(', ')}.` : [];
  });
  // A folder's name holds a value in lower case and with dashes.
  const slugs = [...placeholders.fixed]
    .map(([name, value]) => [slugOf(value), token(name)] as const)
    .filter(([slug]) => slug.length >= 4);
  return [...new Set([...inEntries, ...elsewhere])].map((message) =>
    slugs.reduce((text, [slug, name]) => text.replaceAll(slug, name), message),
  );
}

function filesUnder(path: string): string[] {
  const stats = linkStatOf(path);
  if (stats?.isDirectory()) return namesIn(path).flatMap((name) => filesUnder(join(path, name)));
  return stats?.isFile() ? [path] : [];
}

function holds(path: string, value: string): boolean {
  const forms = [value, JSON.stringify(value).slice(1, -1)].map((form) => Buffer.from(form));
  let found = false;
  let seam: Buffer = Buffer.alloc(0);
  forEachChunk(path, (chunk) => {
    const bytes = Buffer.concat([seam, chunk]);
    found ||= forms.some((form) => bytes.includes(form));
    seam = bytes.subarray(-(forms[1] as Buffer).length);
  });
  return found;
}
