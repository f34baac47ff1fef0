import { printable } from '../../base/model/display.js';
import { explain } from '../../base/model/errors.js';
import { type Body, bufferBody } from '../../base/model/response.js';
import { linkStatOf, namesIn, readFile, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { findUnmaskable, findUnmasked } from '../../record/recording/find-secrets.js';
import { scrubEntry } from '../../record/recording/scrub.js';
import { withSpoolFolder } from '../../record/recording/spool-folder.js';
import { slugOf } from '../../record/write/folder-name.js';
import type { Index } from '../../replay/directory/open-index.js';
import { withBody } from '../../replay/directory/stored-body.js';
import { isText } from '../../replay/directory/text.js';
import { hashOfKept } from '../../replay/values/kept-values.js';
import { isOfType, nameOf, OF_KUBERNETES } from '../../replay/values/label.js';
import type { Placeholders } from '../../replay/values/placeholders.js';
import { SecretSearch } from '../../replay/values/secret-search.js';
import { token } from '../../replay/values/template.js';
import { newValues } from '../../replay/values/values.js';

const ADVICE = {
  declared: 'Record again with that placeholder to take it out.',
  credential: 'Revoke it and record again. If it is made up, record again with it in the option secrets.keep.',
};

/** Where credentials, and the values of these placeholders, are still stored. `warn` hears of private keys. */
export function findValues(index: Index, placeholders: Placeholders, warn: (message: string) => void): string[] {
  const { fixed, secrets } = placeholders;
  const answers = index.entries.flatMap((entry) => entry.answers);
  // Format 2 stores made-up values as they are.
  const madeUp = answers.flatMap(({ samples = {} }) => Object.values(samples));
  const hashes = new Set([...madeUp.map(hashOfKept), ...answers.flatMap(({ kept = [] }) => kept)]);
  const search = new SecretSearch({ placeholders: { fixed, secrets: secrets && { ...secrets, hashes } } });
  const found = inEntries(index, placeholders);
  const report = (where: string, names: Set<string>): void => {
    const advice = [...names].some((name) => isOfType(name, 'credential')) ? ` ${ADVICE.credential}` : '';
    found.push(`${where}: holds the value of ${[...names].join(', ')}.${advice}`);
  };
  const inspect = (where: string, body: Body): void => {
    const { hasPrivateKey, compressed } = findUnmaskable(body, search);
    if (hasPrivateKey && secrets) warn(`${where}: holds a private key. Commit it only if it was made for the test.`);
    for (const [line, names] of findUnmasked(body, search)) report(`${where}:${line}`, names);
    if (compressed.length > 0)
      found.push(`${where}: holds the value of ${compressed.join(', ')} inside compressed content.`);
  };
  // Every file, since a value may also be where no entry leads: in comments, orphans and names.
  for (const path of new Set([index.file, index.responseDir, index.inputDir].flatMap(filesUnder))) {
    try {
      withBody(path, (body) => inspect(printable(path), body));
    } catch (error) {
      found.push(explain(error, `cannot read ${printable(path)}`).message);
    }
  }
  const lineInIndex = lineFinder(index.file);
  for (const { where, files, inline } of answers) {
    // In a list of lines, the index does not show that they make up a Secret.
    for (const bytes of inline?.values() ?? []) {
      const lines = bytes.includes('Secret') ? bytes.toString().split('\n') : [];
      for (const [line, names] of lines.length > 1 ? findUnmasked(bufferBody(bytes), search) : [])
        if (names.has(OF_KUBERNETES)) report(lineInIndex(lines[line - 1] as string) ?? where, new Set([OF_KUBERNETES]));
    }
    for (const file of files) {
      const bytes = file.type === 'file' ? inline?.get(file.content ?? '') : undefined;
      // Text was read with the file that it is packed in.
      if (bytes && !isText(bytes)) inspect(`${where}, the file ${printable(file.path)}`, bufferBody(bytes));
    }
  }
  // A folder's name holds a value in lower case and with dashes.
  const slugs = [...fixed]
    .map(([name, value]) => [slugOf(value), token(name)] as const)
    .filter(([slug]) => slug.length >= 4);
  return [...new Set(found)].map((message) =>
    slugs.reduce((text, [slug, name]) => text.replaceAll(slug, name), message),
  );
}

/** Gives the place of each stored line in turn, so that equal lines get places of their own. */
function lineFinder(file: string): (line: string) => string | undefined {
  let stored: (string | undefined)[] | undefined;
  return (line) => {
    stored ??= (tolerate(UNREACHABLE, () => readFile(file).toString()) ?? '').split('\n');
    const written = JSON.stringify(line);
    const at = stored.findIndex((each) => each?.includes(written));
    stored[at] = undefined;
    return at === -1 ? undefined : `${printable(file)}:${at + 1}`;
  };
}

/** A declared value is looked for as recording would, which finds patterns and short values too. */
function inEntries(index: Index, placeholders: Placeholders): string[] {
  const values = newValues(placeholders, index.file);
  return withSpoolFolder((newFile) =>
    (placeholders.isEmpty ? [] : index.entries).flatMap((entry) => {
      const scrubbed = tolerate('ERR_CLI_REPLAY_', () => scrubEntry(index, entry, values, newFile));
      if (!scrubbed) return [];
      const labels = scrubbed.flatMap(({ placeholders: used = [] }) => used);
      const names = labels.filter((label) => isOfType(label, 'given', 'pattern')).map(nameOf);
      return `${entry.answers[0].where}: holds the value of ${[...new Set(names)].join(', ') || 'a placeholder'}. ${ADVICE.declared}`;
    }),
  );
}

function filesUnder(path: string): string[] {
  const stats = linkStatOf(path);
  if (stats?.isDirectory())
    return namesIn(path).flatMap((name) =>
      name === 'node_modules' || name === '.git' ? [] : filesUnder(join(path, name)),
    );
  return stats?.isFile() ? [path] : [];
}
