import { isObject } from '../../base/model/usage.js';
import { readFile, replaceFile, statOf, tolerate } from '../../base/platform/files.js';
import { withLock } from '../../record/write/lock.js';
import { serialize } from '../../record/write/serialize.js';
import { type JsonObject, parseJson } from '../../replay/directory/json.js';
import { isOneLine } from './save-suite.js';
import { SECTIONS } from './suite-index.js';

/** Ours, the common base if git shows it, and theirs. */
const CONFLICT =
  /^<{7}(?: .*)?\r?\n([\s\S]*?)(?:^\|{7}(?: .*)?\r?\n[\s\S]*?)?^={7}\r?\n([\s\S]*?)^>{7}(?: .*)?(?:\r?\n|$)/gm;

/**
 * Takes the conflict markers out of a test file's index, and keeps the tests of both sides. Of a test that both have
 * changed, ours stays, and replay then shows whether it still holds. If either side is not JSON, nothing is touched.
 */
export function mendConflicts(file: string): void {
  const hasMarkers = (): boolean => statOf(file)?.isFile() === true && readFile(file).includes('\n=======');
  if (!hasMarkers()) return;
  withLock(file, () => {
    const text = readFile(file).toString();
    const [ours, theirs] = ['$1', '$2'].map((side) =>
      tolerate('ERR_CLI_REPLAY_', () => parseJson(Buffer.from(text.replace(CONFLICT, side)), file)),
    );
    if (!hasMarkers() || !isObject(ours) || !isObject(theirs)) return;
    const merged: JsonObject = { ...theirs, ...ours };
    for (const section of SECTIONS.filter((name) => name in merged)) {
      const tests = Object.entries({ ...(theirs[section] as object), ...(ours[section] as object) });
      merged[section] = Object.fromEntries(tests.sort(([left], [right]) => (left < right ? -1 : 1)));
    }
    replaceFile(file, serialize(merged, text.replace(CONFLICT, '$1'), isOneLine));
  });
}
