// Values that belong to this run on evidence, whatever they look like: its pid, its ports, the time, and the temporary
// folder's path with another character for each slash. Folders that it made are in made-folders.ts.

import { isFolderMadeSince, LOADED_AT, pidsOf, STARTED_AT } from '../../base/model/this-run.js';
import { RealDate } from '../../base/platform/builtins.js';
import { join, sep } from '../../base/platform/path.js';
import { testTime } from '../../base/platform/test-clock.js';
import { listeningPorts } from '../../core/patch/servers.js';
import { MAY_START_PRESENT_TIME, PRESENT_TIMES } from './dates.js';
import { occurrences } from './find-paths.js';
import { LONGEST_GENERATED } from './generated-names.js';
import type { KnownFolder, KnownFolders } from './known-folders.js';
import { hinted, parseLabel } from './label.js';
import { isLearnedKind } from './learned-kinds.js';
import type { LearnedValue, Option } from './ledger.js';
import { madeFoldersAt } from './made-folders.js';
import type { PossibleSpan } from './spans.js';
import type { Values } from './values.js';

export interface Search {
  values: Values;
  /** Whether the text is the caller's. */
  isCall: boolean;
  /** The labels that this call has shown so far. */
  used: ReadonlySet<string>;
  learnPath(path: string): void;
  /** Returns the text to store for a value that was found. */
  store(learned: LearnedValue): string;
}

/** A number of the run that is smaller, or among more numbers, is likely to be there by chance. */
const CHANCE = { smallest: 1000, mostNumbers: 8 };
const NUMBER = /(?<![A-Za-z\d]|\d\.)\d+(?![A-Za-z\d]|\.\d)/g;
/** What must come before a number for it to count in any text. */
const INTRODUCTIONS: Record<string, RegExp> = {
  $PID: /(?:(?:\b|_)p?pid|Pid|\/proc)[\W_]{1,4}$/i,
  $PORT: /(?:(?:\b|_)port\W{1,4}|(?:localhost|\d\.\d+|\]|(?:\/\/|@)[\w.-]+):)$/i,
};

/** How old "now" may be by the time of the call. Replay allows more, so that a slow machine does not miss. */
const AGE_MILLISECONDS = { recording: 10_000, replay: 60_000 };
/** Code may round a time up. */
const LEAD_MILLISECONDS = 1000;

/** What code puts in place of the slashes of a path to make one name of it. */
const FLATTENERS = ['!', '-', '_', '+', '#', '%', '~', '%2F'];

const flatCache = new WeakMap<KnownFolder[], Map<string, string>>();

/** The test files and interceptors in which a tool has printed the time, which replay will print unchanged. */
const toldTime = new WeakSet<KnownFolders>();

/** For a recording. A value is learned only when its span's text is asked for. */
export function findRunValues(text: string, from: number, search: Search): PossibleSpan[] {
  const { values, isCall, store } = search;
  if (!isCall && !toldTime.has(values.folders) && tellsTime(text, values)) toldTime.add(values.folders);
  const flattened = isCall || values.ledger.valueFor('$FLAT_TMP#1') ? findFlattened(text, search) : [];
  const found = [...findNumbers(text, search), ...(isCall ? findTimes(text, values) : []), ...flattened];
  const isInGeneratedName = (value: string): boolean =>
    ['$TIME', '$RANDOM'].some((name) => values.ledger.labelFor(name, value));
  return found
    .filter(({ start, value }) => start >= from && !isInGeneratedName(value))
    .map(({ name, value, start }) => ({
      start,
      end: start + value.length,
      text: () => store(values.ledger.learn(name, value)),
    }));
}

/** For a replay: the values that a label of this name could have at this place. Undefined for a name of another kind. */
export function runValuesAt(name: string, text: string, at: number, { folders, call }: Values): Option[] | undefined {
  const { kind } = parseLabel(name);
  if (kind === '$FOLDER') return madeFoldersAt(name, text, at, folders);
  if (kind === '$FLAT_TMP') return flattenedAt(text, at, folders).map(({ value }) => ({ value }));
  if (kind in INTRODUCTIONS) {
    const value = /^\d*/.exec(text.slice(at, at + 11))?.[0] ?? '';
    return numbersOfKind(kind, call).includes(value) ? [{ value }] : [];
  }
  if (!(kind in PRESENT_TIMES)) return undefined;
  const value = timeAt(kind, text, at);
  const oldest = testTime() - Math.max(RealDate.now() - LOADED_AT, AGE_MILLISECONDS.replay);
  return value && (isCurrent(kind, value, oldest) || hinted(kind, value) === name) ? [{ value }] : [];
}

/** For a label that only the output holds: our pid, or the newest port that no other label has. */
export function unshownRunValue(label: string, { ledger, call }: Values): string | undefined {
  const { name, hint } = parseLabel(label);
  if (!(name in INTRODUCTIONS)) return isLearnedKind(name) ? undefined : hint;
  const numbers = numbersOfKind(name, call);
  const value = numbers.findLast((number) => !ledger.labelFor(name, number)) ?? numbers.at(-1);
  return value && ledger.bind(label, value).value;
}

type Sighting = { name: string; value: string; start: number };

function numbersOfKind(kind: string, call: Values['call']): string[] {
  return kind === '$PID' ? pidsOf(call) : listeningPorts();
}

function* findNumbers(text: string, { values: { ledger, call }, isCall, used }: Search): Generator<Sighting> {
  if (!/\d/.test(text)) return;
  for (const [name, introduction] of Object.entries(INTRODUCTIONS)) {
    for (const value of numbersOfKind(name, call).filter((number) => text.includes(number))) {
      const numbers = [...text.matchAll(NUMBER)];
      const isExpected = isCall || used.has(ledger.labelFor(name, value) ?? '') || text.trim() === value;
      const standsOut = isExpected && Number(value) >= CHANCE.smallest && numbers.length <= CHANCE.mostNumbers;
      for (const { 0: number, index: start } of numbers)
        if (number === value && (standsOut || introduction.test(text.slice(Math.max(0, start - 80), start))))
          yield { name, value, start };
    }
  }
}

function* currentTimes(text: string): Generator<Sighting> {
  const oldest = testTime() - AGE_MILLISECONDS.recording;
  for (const { index: start } of text.matchAll(MAY_START_PRESENT_TIME)) {
    for (const name of Object.keys(PRESENT_TIMES)) {
      const value = timeAt(name, text, start);
      if (value && isCurrent(name, value, oldest)) yield { name, value, start };
      if (value) break;
    }
  }
}

/** The label keeps a value that may be the same in replay: a date that the test spells out, or a time that a tool gave. */
function findTimes(text: string, { folders }: Values): Sighting[] {
  return [...currentTimes(text)].map(({ name, value, start }) => {
    const mayStay = name === '$TODAY' || toldTime.has(folders);
    return { name: mayStay ? hinted(name, value) : name, value, start };
  });
}

/** Whether output holds the present time, in any common form, other than by repeating what the call said. */
function tellsTime(text: string, { ledger }: Values): boolean {
  const now = RealDate.now();
  const marks = [now - AGE_MILLISECONDS.recording, now].flatMap((time) => [
    new RealDate(time).toISOString().slice(13, 17),
    new RealDate(time).toTimeString().slice(2, 6),
    String(time).slice(0, 8),
  ]);
  const hasMark = (rest: string): boolean => marks.some((mark) => rest.includes(mark));
  if (!hasMark(text)) return false;
  const repeated = [...currentTimes(text)].filter(({ name, value }) => ledger.labelFor(name, value));
  return hasMark(
    [...new Set(repeated.map(({ value }) => value))].reduce((rest, value) => rest.replaceAll(value, ''), text),
  );
}

function timeAt(kind: string, text: string, at: number): string | undefined {
  const pattern = PRESENT_TIMES[kind] as RegExp;
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

/** By the real clock, or the recorded one. A time from a clock that the test has faked is the same in each run, and stays part of the match. */
function isCurrent(kind: string, value: string, oldest: number): boolean {
  const latest = testTime() + LEAD_MILLISECONDS;
  const readings = /^\d+$/.test(value)
    ? [Number(value.padEnd(13, '0'))]
    : // Without a zone, it may be local time or UTC.
      ['', 'Z'].map((zone) => RealDate.parse(`${value.replace(' ', 'T')}${kind === '$TODAY' ? 'T00:00' : ''}${zone}`));
  const span = kind === '$TODAY' ? 86_400_000 : 1000;
  return readings.some((time) => time + span > oldest && time <= latest);
}

function* findFlattened(text: string, { values: { folders }, isCall, learnPath }: Search): Generator<Sighting> {
  for (const value of flatSpellings(folders).keys()) {
    for (const start of occurrences(text, value)) {
      const [longest] = flattenedAt(text, start, folders);
      if (longest?.value !== value) continue;
      if (isCall) learnPath(longest.folder);
      yield { name: '$FLAT_TMP', value, start };
    }
  }
}

/** `tmp` is a common word, so it counts only if the name of a folder that the run made there follows. Longest first. */
function flattenedAt(text: string, at: number, folders: KnownFolders): { value: string; folder: string }[] {
  return [...flatSpellings(folders)].flatMap(([value, temporary]) => {
    if (!text.startsWith(value, at)) return [];
    const rest = /^[\w.-]*/.exec(text.slice(at + value.length, at + value.length + LONGEST_GENERATED))?.[0] ?? '';
    const paths = [...rest.matchAll(/(?<=[A-Za-z\d])(?![A-Za-z\d])/g)].map(({ index }) =>
      join(temporary, rest.slice(0, index)),
    );
    const folder = paths.findLast((path) => isFolderMadeSince(STARTED_AT, path));
    return folder === undefined ? [] : { value, folder };
  });
}

/** Each has no slash at its start, which code often drops, and has one at its end. */
function flatSpellings({ temporary }: KnownFolders): Map<string, string> {
  const known = flatCache.get(temporary);
  if (known) return known;
  const spellings = temporary.flatMap(({ given, real }) =>
    [given, real].flatMap((path) => {
      const names = path.split(sep).filter((name) => name !== '');
      return FLATTENERS.map((flat) => [names.map((name) => name.replace(/:$/, '') + flat).join(''), real] as const);
    }),
  );
  const longestFirst = new Map(
    spellings.filter(([text]) => text !== '').sort(([left], [right]) => right.length - left.length),
  );
  flatCache.set(temporary, longestFirst);
  return longestFirst;
}
