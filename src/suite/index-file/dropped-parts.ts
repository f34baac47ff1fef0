import { statOf } from '../../base/platform/files.js';
import { join } from '../../base/platform/path.js';
import { keepCopies } from '../../replay/files/kept-copies.js';
import { contentNamedIn } from './call-to-json.js';
import { contentFolder, type SuiteIndex, type SuitePart } from './suite-index.js';

/** The recordings that one index has lost. */
export interface DroppedParts {
  /** The test file, or else the index. */
  file: string;
  titles: string[];
  /** Where the index is kept as it was, with their content. */
  copy: string;
}

/** Call before these parts are removed. A test that is gone here may still exist on another system, or on another branch. */
export function keepDropped(index: SuiteIndex, parts: readonly SuitePart[]): DroppedParts | undefined {
  const recorded = parts.filter((part) => part.section !== 'probes' && index.hasCalls(part));
  if (recorded.length === 0) return undefined;
  const { file } = index;
  const content = [...contentNamedIn(recorded.map((part) => index.stored(part)))];
  const paths = [file, ...content.map((name) => join(contentFolder(file), name))];
  return {
    file: index.testFile ?? file,
    titles: recorded.map(({ title }) => title),
    copy: keepCopies(paths.filter(statOf)),
  };
}
