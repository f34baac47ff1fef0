// How an input file is named and hashed, alike while recording and in replay.

import { dirname, relative, sep } from '../../base/platform/path.js';
import { contentOf, type FileVersion, isExecutable } from '../../record/files/file-versions.js';
import { asComparableText, shortDigest } from '../../replay/values/digest.js';
import { isWithin } from '../../replay/values/known-folders.js';
import type { Fingerprint } from '../index-file/call-checks.js';

/** From the cwd where it is inside it, and with forward slashes. */
export function shownPath(path: string, cwd: string): string {
  return (isWithin(cwd, dirname(path)) ? relative(cwd, path) : path).split(sep).join('/');
}

export function describeFile(path: string, version: FileVersion, hash: (text: string) => Fingerprint): Fingerprint {
  if (version.stats.isDirectory()) return { digest: 'folder' };
  const content = contentOf(path, version);
  const text = content && asComparableText(content);
  const hashed = text === undefined ? { digest: content ? shortDigest('', content) : 'varies' } : hash(text);
  return { ...hashed, executable: isExecutable(version.stats) };
}
