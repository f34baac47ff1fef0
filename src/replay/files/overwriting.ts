// What a recorded change would cost the file that is there today.

import type { Stats } from 'node:fs';
import type { FileChange } from '../../base/model/response.js';
import { onFileClock } from '../../base/platform/file-clock.js';
import { basename, posix } from '../../base/platform/path.js';
import { fromText, toText } from '../values/bytes-as-text.js';
import { knownValues, withoutDates } from '../values/digest.js';
import { isWithin } from '../values/known-folders.js';
import type { Secret } from '../values/known-secrets.js';
import { BY_VARIABLE, OF_KUBERNETES, parseLabel } from '../values/label.js';
import { mayOccurAnywhere } from '../values/secret-variables.js';
import type { Values } from '../values/values.js';
import { BY_TEST, type ExactContent, exactContentOf, exactContentOfFile, fitsOutput } from './exact-content.js';
import { digestOfFile, heldOrHashed, LARGEST_LABELLED, type Write } from './file-digests.js';
import { isExpendable, wasWrittenInThisRun, writtenByTools } from './file-times.js';
import type { LeftOverTest } from './recorded-outputs.js';

/**
 * - `none`: the file is just what the tool was given or wrote.
 * - `unlikely`: it differs, but all that we know says that the tests made it, or an earlier replay with other values.
 * - `possible`: the recording cannot tell whether anything in it is the user's.
 * - `unseen`: it holds something that the recording has not seen, or a secret that a made-up one would replace.
 */
export type Loss = 'none' | 'unlikely' | 'possible' | 'unseen';

export interface Recorded {
  values: Values;
  isLeftOver: LeftOverTest;
  /** Whether the file fits the input that was recorded. Undefined where the two have not been compared. */
  fitsAsInput: boolean | undefined;
  /** The label of each made-up value. */
  madeUp: ReadonlyMap<string, string>;
  /** All that the call does to files at this step. */
  changes: readonly FileChange[];
  /** The text of each of those files that has been read, kept from one deleted file to the next. */
  writtenTexts: Map<Write, string>;
}

/** A file that is about to be overwritten or deleted. */
interface Target {
  path: string;
  stats: Stats;
  today: ExactContent;
  /** The digests of what the tool found there when it was recorded. */
  replaces: string[];
  /** Unset where all of them are of format 3, which overlooks dates and generated names. */
  hasExactDigest: boolean;
  /** Whether it holds what a tool, real or replayed, has last written there in this run. */
  isByTool: boolean;
  isByTest: boolean;
}

/**
 * - `own`: just what this call was given, or writes.
 * - `same`: just what some call writes.
 * - `alike`: what some call writes, but for the values that each run makes anew.
 */
type Likeness = 'own' | 'same' | 'alike' | 'unknown';

/** Makes the change keep the file's secrets and paths, notes what it will write, and returns what is lost even so. */
export function prepareOverwrite(planned: FileChange, path: string, stats: Stats, recorded: Recorded): Loss {
  const { values } = recorded;
  if (!(stats.isSymbolicLink() || (stats.isFile() && stats.size > 0))) return 'none';
  if (isExpendable(path, stats, values.folders)) return 'none';
  const today = exactContentOfFile(path, stats, values);
  if (!today) return 'unseen';
  if (!values.asInFormat4 && goesByFormat4(planned, path, stats, today, recorded))
    return prepareOverwrite(planned, path, stats, { ...recorded, values: { ...values, asInFormat4: true } });
  const change =
    (planned.type === 'deleted' && today.secrets.length > 0 && destinationOf(path, today, recorded)) || planned;
  const replaces = change.replaces?.split(' ') ?? [];
  const hasExactDigest = replaces.some((digest) => digest.includes('.'));
  const isByTool = writtenByTools(values.folders).get(path) === today.digest;
  const isByTest = wasWrittenInThisRun(stats, values.folders) && !isByTool;
  const target = { path, stats, today, replaces, hasExactDigest, isByTool, isByTest };
  const written = carryValuesOver(target, change, recorded);
  writtenByTools(values.folders).set(path, written.digest);
  return lossBy(change, written, target, recorded);
}

/** Whether the recording has the hash that 0.4.0 made of this file, or spells out the values of a Secret, as that did. */
function goesByFormat4(
  { replaces }: FileChange,
  path: string,
  stats: Stats,
  today: ExactContent,
  recorded: Recorded,
): boolean {
  if (replaces?.includes(today.digest)) return false;
  const isOfSecret = (name: string): boolean => name.startsWith(OF_KUBERNETES);
  if (today.secrets.some(({ name }) => isOfSecret(name)) && ![...recorded.madeUp.values()].some(isOfSecret))
    return true;
  const older = replaces && exactContentOfFile(path, stats, { ...recorded.values, asInFormat4: true });
  return Boolean(older && replaces.includes(older.digest));
}

/** The change that writes a deleted file's content in another place, so that it must take the file's secrets along. */
function destinationOf(path: string, today: ExactContent, recorded: Recorded): FileChange | undefined {
  const { changes, values, writtenTexts } = recorded;
  const textOf = (write: Write): string | undefined => {
    if (!writtenTexts.has(write)) writtenTexts.set(write, exactContentOf(path, write, values).text);
    return writtenTexts.get(write);
  };
  const alike = changes.filter((change) => change.type === 'file' && textOf(change.write) === today.text);
  const namesakes = alike.filter((change) => posix.basename(change.path) === basename(path));
  return [alike, namesakes].find(({ length }) => length === 1)?.[0];
}

/** Makes the change write today's secrets and paths where the recording has labels. Returns what it then writes. */
function carryValuesOver(target: Target, change: FileChange, recorded: Recorded): ExactContent {
  const [{ path, today, isByTest, hasExactDigest }, { values, madeUp }] = [target, recorded];
  const written = exactContentOf(path, writerOfChange(change), values);
  if (change.type !== 'file' || today.secrets.length + today.paths.length === 0) return written;
  // The tool may have changed the order of the secrets, so which list fits depends on whose content the file has.
  const followsOutput = !isByTest && (written.text === today.text || !(hasExactDigest || change.keeps));
  const labelOf = ({ value }: Secret): string =>
    madeUp.get(value) ?? change.keeps?.find((label) => label === knownValues(values).get(value)) ?? '';
  const labels = followsOutput ? written.secrets.map(labelOf) : (change.keeps ?? []);
  change.write = withValuesOf(today, labels, change.write, recorded);
  // A label may have a new value now, and any other file may hold that label.
  if (labels.some(Boolean)) recorded.writtenTexts.clear();
  return exactContentOf(path, change.write, values);
}

function lossBy(change: FileChange, written: ExactContent, target: Target, recorded: Recorded): Loss {
  const { today, isByTest } = target;
  const { likeness, samples } = compareWithRecording(target, written, recorded);
  const lossOfUnknown = likeness === 'unknown' && lossOfUnknownContent(target, recorded);
  if (lossOfUnknown) return lossOfUnknown;
  const realSecrets = today.secrets.filter(
    ({ name, value }) => !recorded.madeUp.has(value) && !samples.has(value) && !name.startsWith(BY_VARIABLE),
  );
  const losesSecret = realSecrets.some((secret) =>
    mayOccurAnywhere(secret, recorded.values.asInFormat4)
      ? !holds(written, secret.value)
      : !holds({ ...written, text: '' }, secret.value),
  );
  const addsMadeUp = addsMadeUpValue(change, written, today, recorded);
  if (losesSecret && addsMadeUp && !isByTest) return 'unseen';
  // A digest of format 3 is the same for any date, and for any name in the temporary folder.
  const mayDiffer = likeness === 'unknown' && (withoutDates(today.text) !== today.text || today.text.includes('{{'));
  const maySwapSecrets = likeness !== 'own' && realSecrets.length > 1 && written.secrets.length > 1;
  const isAtRisk = losesSecret || (addsMadeUp && likeness === 'own') || mayDiffer || maySwapSecrets;
  if (isAtRisk) return isByTest ? 'unlikely' : 'possible';
  return likeness === 'alike' ? 'unlikely' : 'none';
}

/** `samples` are the made-up values of the recorded outputs, up to the first that fits exactly. */
function compareWithRecording(
  { path, today, replaces, isByTool }: Target,
  written: ExactContent,
  { values, isLeftOver }: Recorded,
): { likeness: Likeness; samples: Set<string> } {
  const samples = new Set<string>();
  if (replaces.includes(today.digest) || written.text === today.text) return { likeness: 'own', samples };
  let isAlike = false;
  const isOutput = isLeftOver(path, values, (output, itsSamples) => {
    for (const sample of itsSamples) samples.add(sample);
    const held = heldOrHashed(output, LARGEST_LABELLED);
    if (typeof held === 'string') return held === today.text;
    if (fitsOutput(today.text, (take) => take(held), true)) return true;
    isAlike ||= fitsOutput(today.text, (take) => take(held));
    return false;
  });
  if (isOutput || isByTool) return { likeness: 'same', samples };
  return { likeness: isAlike ? 'alike' : 'unknown', samples };
}

/** Undefined where a digest of format 3 fits, which leaves the decision to the rules for known content. */
function lossOfUnknownContent(target: Target, { values, fitsAsInput }: Recorded): Loss | undefined {
  const { path, stats, replaces, hasExactDigest, isByTest } = target;
  const mayVary = isByTest && fitsAsInput !== false;
  if (!hasExactDigest) {
    if (mayVary) return 'unlikely';
    return replaces.includes(digestOfFile(path, stats, values) ?? '') ? undefined : 'unseen';
  }
  if (!mayVary || !replaces.includes(BY_TEST)) return 'unseen';
  // A test may have read the user's file and written it back, so its writing is no proof that nothing is theirs.
  return fitsAsInput || stats.birthtimeMs > onFileClock(values.folders.since) ? 'unlikely' : 'possible';
}

function addsMadeUpValue(change: FileChange, written: ExactContent, today: ExactContent, recorded: Recorded): boolean {
  const isWritten = (value: string): boolean => holds(written, value) || writes(writerOfChange(change), value);
  return recorded.values.ledger.learned.some(
    ({ value }) => recorded.madeUp.has(value) && !holds(today, value) && isWritten(value),
  );
}

function holds({ secrets, text }: ExactContent, value: string): boolean {
  return secrets.some((secret) => secret.value === value) || text.includes(value);
}

function writerOfChange(change: FileChange): Write {
  if (change.type === 'file') return change.write;
  return (output) => output(Buffer.from(change.type === 'link' ? change.target : ''));
}

/** `labels` has one for each secret that the file had, or '' where there is none. */
function withValuesOf(
  { secrets, paths }: ExactContent,
  labels: readonly string[],
  write: Write,
  recorded: Recorded,
): Write {
  const { values, madeUp } = recorded;
  const formatOf = (name: string): string => name.split('.', 2).join();
  const undos = labels.map((label, at) => {
    const { own, owner, name } = parseLabel(label);
    const ledger = owner === undefined ? values.ledger : values.neighbours().get(owner);
    const secret =
      labels.length === secrets.length ? secrets[at] : secrets.find((each) => formatOf(each.name) === formatOf(name));
    const known = ledger?.valueFor(own);
    if (label && secret) ledger?.bind(own, secret.value);
    // The call or another file has another value for it, which goes on counting elsewhere.
    return () => known === undefined || madeUp.has(known) || ledger?.bind(own, known);
  });
  const chunks: Buffer[] = [];
  write((chunk) => chunks.push(chunk));
  for (const undo of undos.reverse()) undo();
  // The user's /tmp/cache has the label of the temporary folder, which today may be another.
  const text = toText(Buffer.concat(chunks)).replace(/\/[\w./-]+/g, (path) => {
    const spellings = values.folders.all.flatMap(({ label, real }) =>
      isWithin(real, path) ? values.folders.spellings(label).map((folder) => folder + path.slice(real.length)) : [],
    );
    return [path, ...spellings].find((each) => paths.includes(each)) ?? path;
  });
  return (output) => output(fromText(text));
}

/** For content that is too large to hold. A value that replay fills in is never cut between two chunks. */
function writes(write: Write, value: string): boolean {
  let isFound = false;
  write((chunk) => {
    isFound ||= chunk.includes(value);
  });
  return isFound;
}
