// A folder that the run made directly in the temporary folder is generated, whatever its name looks like.

import { isFolderMadeSince, STARTED_AT } from '../../base/model/this-run.js';
import { realPathOf, statOf } from '../../base/platform/files.js';
import { basename, dirname, join, resolve } from '../../base/platform/path.js';
import {
  BY_LOOK,
  type GeneratedPart,
  generatedParts,
  isChosen,
  LONGEST_GENERATED,
  withMkdtempSuffix,
} from './generated-names.js';
import type { KnownFolders } from './known-folders.js';
import { hinted } from './label.js';
import type { LearnedValue, Option } from './ledger.js';
import type { Values } from './values.js';

/** Paths that a call named before they existed. A tool may have made them since, and in replay they are absent. */
const absentWhenNamed = new Set<string>();

/** For a recording: gives labels to the generated names on the way to a path. `isForCall` is false for a hash. */
export function learnNamesOf(path: string, values: Values, isForCall = false): LearnedValue[] {
  const names: string[] = [];
  const isKnown = (folder: string): boolean =>
    values.folders.all.some(({ given, real }) => folder === given || folder === real);
  let folder = resolve(path);
  for (; !isKnown(folder) && folder !== dirname(folder); folder = dirname(folder)) names.unshift(basename(folder));
  const base = realPathOf(folder);
  return names.flatMap((name, depth) =>
    partsToLearn(name, join(base, ...names.slice(0, depth + 1)), values, isForCall).flatMap(({ kind, start, end }) => {
      if (BY_LOOK.includes(kind) && values.isConstant?.(name.slice(start, end))) return [];
      const [before, after] = [/[A-Za-z\d]*$/.exec(name.slice(0, start)), /^[A-Za-z\d]*/.exec(name.slice(end))];
      return values.ledger.learn(kind, name.slice(start, end), before?.[0], after?.[0]);
    }),
  );
}

/** What is generated in the last name of a real path. */
function partsToLearn(
  name: string,
  path: string,
  { folders, placeholders, ledger, call }: Values,
  isForCall: boolean,
): GeneratedPart[] {
  const isTemporary = folders.isTemporary(path);
  const seen = generatedParts(name, path, !isTemporary, call);
  // A secret looks generated too, and would be spelt out once another run shows that it stays the same.
  const isSecret = (text: string): boolean => placeholders.hide(text, ledger, call) !== text;
  const parts = isForCall
    ? (isTemporary ? withMkdtempSuffix(seen, name, path) : seen).filter(
        ({ start, end }) => !isSecret(name.slice(start, end)),
      )
    : seen;
  if (!isMadeInTemporary(path, folders) || accountsFor(name, parts)) return parts;
  // A name with nothing random in it may be the same next time, with the folder left over or not there yet.
  const mayStay = parts.length === 0 && (isForCall ? !isSecret(name) : placeholders.hide(name) === name);
  return [{ kind: mayStay ? hinted('$FOLDER', name) : '$FOLDER', start: 0, end: name.length }];
}

/** For a replay: the names at this place that a label for such a folder may stand for, best first. */
export function madeFoldersAt(labelName: string, text: string, at: number, folders: KnownFolders): Option[] {
  const run = /^[^\\/\0\n]*/.exec(text.slice(at, at + LONGEST_GENERATED))?.[0] ?? '';
  const ends = [...run.matchAll(/(?<!^)(?![A-Za-z\d])/g)].map(({ index }) => index).reverse();
  const hasHint = labelName !== '$FOLDER';
  const options = ends.flatMap((end): Option | [] => {
    const value = run.slice(0, end);
    if (hinted('$FOLDER', value) === labelName) return { value };
    // The entry that was recorded under this very name comes first, if there is one.
    if (
      folders.temporary.some(({ real }) => !/^\.\.?$/.test(value) && isFolderMadeSince(STARTED_AT, join(real, value)))
    )
      return { value, relaxed: hasHint };
    return !hasHint && /^[\w.-]+$/.test(value) && !isChosen(value) ? { value, byLook: true } : [];
  });
  return options.sort((left, right) => Number(left.byLook ?? false) - Number(right.byLook ?? false));
}

export function isMadeInTemporary(path: string, folders: KnownFolders): boolean {
  if (!folders.temporary.some(({ real }) => real === dirname(path)) || !folders.isTemporary(path)) return false;
  if (absentWhenNamed.has(path)) return false;
  if (isFolderMadeSince(STARTED_AT, path)) return true;
  if (!statOf(path)) absentWhenNamed.add(path);
  return false;
}

/** Whether the parts that the look of a name shows are all that is generated in it, and would show in any run. */
function accountsFor(name: string, parts: GeneratedPart[]): boolean {
  const texts = parts.map(({ start, end }) => name.slice(start, end));
  const last = parts.at(-1);
  // What stands before the six characters of mkdtemp is a prefix that the code gave it.
  if (last?.kind === '$ID' && last.end === name.length && /[-_.]$/.test(name.slice(0, last.start))) return true;
  const areCertain = parts.every(
    ({ kind }, at) => kind === '$UUID' || kind === '$TIME' || /^[\da-f]+$/.test(texts[at] as string),
  );
  const rest = parts.reduce((text, { start, end }) => text.slice(0, start).padEnd(end) + text.slice(end), name);
  // A head of a letter or two may be part of a longer random name.
  const isGlued =
    /(?<![A-Za-z\d])[A-Za-z\d]{1,3} /.test(rest) && !/(?:^|[-_.])(?:te?mp|dir|job|run|git|app) /.test(rest);
  const isOneRandomWord = parts.length === 1 && /[A-Za-z]/.test(rest);
  return parts.length > 0 && (areCertain || isOneRandomWord) && isChosen(rest) && !/\d/.test(rest) && !isGlued;
}
