import { printable } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { inMebibytes, MAX_INDEX_BYTES } from '../../base/model/limits.js';
import { join } from '../../base/platform/path.js';
import type { StoredAnswer } from '../../replay/directory/answer.js';
import { withAnswerFiles } from '../../replay/directory/answer-files.js';
import { contentFolder } from '../../replay/directory/locate.js';
import { absentIndex } from '../../replay/directory/open-index.js';

/** All of a content file that stands for a part of the index, and so has the same limit. */
export function readContent(indexFile: string, answer: StoredAnswer, name: string): Buffer {
  const responseDir = contentFolder(indexFile);
  const path = join(responseDir, name);
  return withAnswerFiles({ ...absentIndex(indexFile), responseDir }, answer, (files) => {
    const body = files.body(name);
    if (body.size > MAX_INDEX_BYTES)
      throw failure('LIMIT', `${printable(path)} exceeds the limit of ${inMebibytes(MAX_INDEX_BYTES)}.`);
    return body.read(0, body.size);
  });
}
