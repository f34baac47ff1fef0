import { isObject } from '../../base/model/usage.js';
import { linkStatOf, namesIn, statOf, tolerate } from '../../base/platform/files.js';
import { dirname, join } from '../../base/platform/path.js';
import { parseJson, readJsonFile } from '../../replay/directory/json.js';
import { INDEX_NAME } from '../../replay/directory/locate.js';
import type { Index } from '../../replay/directory/open-index.js';
import type { SuiteCall } from '../../suite/index-file/suite-call.js';
import { journalOf, SECTIONS, type SuiteIndex, type SuitePart } from '../../suite/index-file/suite-index.js';

/** One test's calls of one command. */
export interface SuiteView {
  index: Index;
  part: SuitePart;
  command: string;
  calls: SuiteCall[];
}

/** The indexes of test files that `source` is, or that lie under its folder. Empty for a response directory. */
export function suiteFilesAt(source: string): string[] {
  if (statOf(source) || statOf(journalOf(source))) return isSuiteIndex(source) ? [source] : [];
  return source.endsWith(INDEX_NAME) ? suiteFilesUnder(dirname(source)) : [];
}

export function suiteFilesUnder(folder: string): string[] {
  if (statOf(join(folder, INDEX_NAME))) return [];
  const files = (tolerate(['EACCES', 'EPERM'], () => namesIn(folder)) ?? []).flatMap((name) => {
    const path = join(folder, name);
    if (linkStatOf(path)?.isDirectory()) return name === 'node_modules' || name === '.git' ? [] : suiteFilesUnder(path);
    const file = path.replace(/\.pending$/, '');
    // A damaged one can be told only by its name.
    return file.endsWith('.json') && (isSuiteIndex(file) || /__recordings__.*-\w+\.json$/.test(file)) ? file : [];
  });
  return [...new Set(files)];
}

function isSuiteIndex(file: string): boolean {
  const document = tolerate('ERR_CLI_REPLAY_', () => parseJson(readJsonFile(file).bytes, file));
  return isObject(document)
    ? isObject(document.meta) && SECTIONS.some((name) => name in document)
    : statOf(journalOf(file)) !== undefined;
}

export function viewsOf(suite: SuiteIndex, parts: SuitePart[] = suite.parts): SuiteView[] {
  return parts.flatMap((part) => {
    const calls = suite.calls(part);
    return [...new Set(calls.map(({ command }) => command))].map((command) => {
      const own = calls.filter((call) => call.command === command);
      return { index: suite.view(part, own), part, command, calls: own };
    });
  });
}
