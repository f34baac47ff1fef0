// What git would ignore, going by its files alone, since a replay may have no git and no repository.

import type { Ignore } from 'ignore';
import { CONFIG_AT_START, HOME_AT_START } from '../../base/model/this-run.js';
import { readFile, statOf, tolerate, UNREACHABLE } from '../../base/platform/files.js';
import { dirname, join } from '../../base/platform/path.js';
import { newMatcher } from '../../record/files/path-patterns.js';
import { isWithin, nameWithin, repositoryOf } from '../../replay/values/known-folders.js';

type Rules = { folder: string; matcher: Ignore };

export class IgnoreRules {
  readonly #top: string;
  /** By folder, all the rules that hold in it, strongest first. */
  readonly #rules = new Map<string, Rules[]>();
  readonly #verdicts = new Map<string, boolean>();

  /** A project that the repository around it ignores is not part of that one, and has only its own rules. */
  static of(workspace: string): IgnoreRules {
    const rules = new IgnoreRules(repositoryOf(workspace) ?? workspace);
    return rules.ignores(workspace, true) ? new IgnoreRules(workspace) : rules;
  }

  private constructor(top: string) {
    this.#top = top;
  }

  ignores(path: string, isFolder: boolean): boolean {
    const key = isFolder ? `${path}/` : path;
    if (!this.#verdicts.has(key)) this.#verdicts.set(key, this.#decide(path, isFolder));
    return this.#verdicts.get(key) as boolean;
  }

  #decide(path: string, isFolder: boolean): boolean {
    if (path === this.#top || !isWithin(this.#top, path)) return false;
    if (this.ignores(dirname(path), true)) return true;
    for (const { folder, matcher } of this.#rulesIn(dirname(path))) {
      const { ignored, unignored } = matcher.test(nameWithin(folder, path) + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored;
    }
    return false;
  }

  #rulesIn(folder: string): Rules[] {
    const outer = (): Rules[] =>
      folder === this.#top
        ? [join(folder, '.git/info/exclude'), usersOwnFile()].flatMap((file) => read(folder, file))
        : this.#rulesIn(dirname(folder)).map((rules) => entering(rules, folder));
    if (!this.#rules.has(folder)) this.#rules.set(folder, [...read(folder, join(folder, '.gitignore')), ...outer()]);
    return this.#rules.get(folder) as Rules[];
  }
}

/** A deeper .gitignore has taken this folder back if these rules ignore it, and they must then not ignore all that is in it. */
function entering({ folder, matcher }: Rules, entered: string): Rules {
  const name = `${nameWithin(folder, entered)}/`;
  if (!matcher.ignores(name)) return { folder, matcher };
  return {
    folder,
    matcher: newMatcher()
      .add(matcher)
      .add(`!/${name.replace(/[*?[\\]/g, '\\$&')}`),
  };
}

function read(folder: string, file: string | undefined): Rules[] {
  const text = textOf(file);
  return text ? [{ folder, matcher: newMatcher().add(text) }] : [];
}

/** Where people have git ignore the files of their editor. */
function usersOwnFile(): string | undefined {
  if (!HOME_AT_START || !CONFIG_AT_START) return undefined;
  const config = [join(HOME_AT_START, '.gitconfig'), join(CONFIG_AT_START, 'git/config')].map(textOf).join('\n');
  const [, named] = /^\s*excludesfile\s*=\s*"?([^"#;\r\n]*[^"#;\s])/im.exec(config) ?? [];
  return named?.replace(/^~(?=\/)/, () => HOME_AT_START as string) ?? join(CONFIG_AT_START, 'git/ignore');
}

function textOf(file: string | undefined): string {
  return (file && tolerate(UNREACHABLE, () => statOf(file)?.isFile() && readFile(file).toString())) || '';
}
