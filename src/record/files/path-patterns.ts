// The options `inputs` and `files.except`: patterns as in .gitignore, from a call's cwd.

import type { Ignore } from 'ignore';
import { showText } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { expected, isStringList } from '../../base/model/usage.js';
import { libraries } from '../../base/platform/libraries.js';
import { basename, join, resolve } from '../../base/platform/path.js';
import { nameWithin } from '../../replay/values/known-folders.js';

interface Pattern {
  text: string;
  isNegative: boolean;
  /** The `../` that it starts with. */
  up: string;
  /** The rest. With a slash before its end, it fits only from its own folder. */
  glob: string;
  isAnchored: boolean;
  matcher?: Ignore;
  hasFitted?: boolean;
}

/** For lines of .gitignore. Case counts, and a name such as `...` is no error. */
export function newMatcher(): Ignore {
  return libraries.ignore()({ ignorecase: false, allowRelativePaths: true });
}

export class PathPatterns {
  /** The same for equal lists. */
  readonly key: string;
  readonly #option: string;
  readonly #patterns: Pattern[];

  /** Undefined where the option has no pattern. */
  static read(option: string, given: unknown = []): PathPatterns | undefined {
    if (!isStringList(given)) throw expected(`the option "${option}"`, 'a list of patterns, as in .gitignore', given);
    return given.length > 0 ? new PathPatterns(option, given) : undefined;
  }

  constructor(option: string, texts: readonly string[]) {
    this.key = texts.join('\n');
    this.#option = option;
    this.#patterns = texts.map((text) => {
      const [, not, lead = '', rest = ''] = /^(!?)((?:\.\.?\/)*)(.*)$/s.exec(text) ?? [];
      if (/^[\s/]*$|^#|[\r\n]|(?:^|\/)\.\.?(?:\/|$)/.test(rest))
        throw expected(`each pattern in the option "${option}"`, "as a line of .gitignore, such as '*.tf'", text);
      const glob = lead ? `/${rest}` : rest;
      return { text, isNegative: not === '!', up: lead, glob, isAnchored: /\/./.test(glob) };
    });
  }

  /**
   * Whether the last pattern that fits the path, or a folder above it, takes it in. Undefined if none fits. Outside the
   * cwd, a pattern without a slash is held against `outsideName`.
   */
  verdictOn(cwd: string, path: string, isFolder: boolean, outsideName = basename(path)): boolean | undefined {
    let verdict: boolean | undefined;
    for (const pattern of this.#patterns) {
      const inside = nameWithin(pattern.up ? resolve(cwd, pattern.up) : cwd, path);
      const name = inside ?? (pattern.isAnchored ? '' : outsideName);
      // One matcher each, since git would not let `!*.md` take a file out of a folder that an earlier line has named.
      pattern.matcher ??= newMatcher().add(pattern.glob);
      if (!name || !pattern.matcher.ignores(isFolder ? `${name}/` : name)) continue;
      pattern.hasFitted = true;
      verdict = !pattern.isNegative;
    }
    return verdict;
  }

  /** The paths at or below which all that the patterns take in must lie. */
  startsFrom(cwd: string): string[] {
    const startOf = ({ up, glob, isAnchored }: Pattern): string =>
      join(cwd, up, isAnchored ? glob.replace(/[^/]*[*?[\\].*/s, '') : '');
    return [...new Set(this.#patterns.flatMap((each) => (each.isNegative ? [] : resolve(startOf(each)))))];
  }

  /** For each pattern, the notice to give if no file ever fits it, and whether one has so far. */
  get uses(): [notice: string, hasFitted: boolean][] {
    return this.#patterns.map(({ text, hasFitted = false }) => [
      `the pattern ${showText(text)} in the option "${this.#option}" fits no file of these calls. ` +
        "Patterns are as in .gitignore, and start from the call's cwd.",
      hasFitted,
    ]);
  }

  warnOfUnfitted(): void {
    for (const [notice, hasFitted] of this.uses) if (!hasFitted) warn(notice);
  }
}
