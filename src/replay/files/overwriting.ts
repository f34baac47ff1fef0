// What a recorded change would cost the file that is there today.

import type { Stats } from 'node:fs';
import { basename, posix } from 'node:path';
import type { FileChange } from '../../base/model/response.js';
import { onFileClock } from '../../base/platform/file-clock.js';
import { fromText, toText } from '../values/bytes-as-text.js';
import { knownValues, withoutDates } from '../values/digest.js';
import { isWithin } from '../values/known-folders.js';
import type { Secret } from '../values/known-secrets.js';
import { BY_VARIABLE, parseLabel } from '../values/label.js';
import type { Values } from '../values/values.js';
import { BY_TEST, type ExactContent, exactContentOf, exactContentOfFile, fitsOutput } from './exact-content.js';
import { digestOfFile, type Write } from './file-digests.js';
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
  /** Whether a suite has found the file to fit the input that it recorded. Undefined where it has not compared them. */
  fitsAsInput: boolean | undefined;
  /** The label of each made-up value. */
  madeUp: ReadonlyMap<string, string>;
  /** All that the call does to files at this step. */
  changes: readonly FileChange[];
}

/** Also makes the change write the file's secrets and paths as it has them today, where the recording has labels. */
export function lossBy(change: FileChange, path: string, stats: Stats, recorded: Recorded): Loss {
  const { values, isLeftOver, madeUp, fitsAsInput } = recorded;
  if (!(stats.isSymbolicLink() || (stats.isFile() && stats.size > 0))) return 'none';
  if (isExpendable(path, stats, values.folders)) return 'none';
  const today = exactContentOfFile(path, stats, values);
  if (!today) return 'unseen';
  const moved = change.type === 'deleted' && today.secrets.length > 0 && destinationOf(path, today, recorded);
  if (moved) return lossBy(moved, path, stats, recorded);
  const replaces = change.replaces?.split(' ') ?? [];
  const isExact = replaces.some((digest) => digest.includes('.'));
  const isReplayed = writtenByTools(values.folders).get(path) === today.digest;
  const isByTest = wasWrittenInThisRun(stats, values.folders) && !isReplayed;
  const write: Write = (output) =>
    change.type === 'file' ? change.write(output) : output(Buffer.from(change.type === 'link' ? change.target : ''));

  let written = exactContentOf(path, write, values);
  // The tool may have changed the order of the secrets, so which list fits depends on whose content the file has.
  const followsOutput = !isByTest && (written.text === today.text || !(isExact || change.keeps));
  const labelOf = ({ value }: Secret): string =>
    madeUp.get(value) ?? change.keeps?.find((label) => label === knownValues(values).get(value)) ?? '';
  const labels = followsOutput ? written.secrets.map(labelOf) : (change.keeps ?? []);
  if (change.type === 'file' && today.secrets.length + today.paths.length > 0) {
    change.write = withValuesOf(today, labels, change.write, recorded);
    written = exactContentOf(path, write, values);
  }
  writtenByTools(values.folders).set(path, written.digest);

  const dummies = new Set(madeUp.keys());
  const isOutput = (exactly: boolean): boolean =>
    isLeftOver(path, values, (output, samples) => {
      for (const sample of samples) dummies.add(sample);
      return fitsOutput(today.text, output, exactly);
    });
  const isOwn = replaces.includes(today.digest) || written.text === today.text;
  const isSame = isOwn || isOutput(true) || isReplayed;
  const isKnown = isSame || isOutput(false);
  // A test may have read the user's file and written it back, so its writing is no proof that nothing is theirs.
  if (!isKnown && isByTest && fitsAsInput !== false && (!isExact || replaces.includes(BY_TEST)))
    return !isExact || fitsAsInput || stats.birthtimeMs > onFileClock(values.folders.since) ? 'unlikely' : 'possible';
  if (!isKnown && (isExact || !replaces.includes(digestOfFile(path, stats, values) ?? ''))) return 'unseen';

  const holds = ({ secrets, text }: ExactContent, value: string): boolean =>
    secrets.some((secret) => secret.value === value) || text.includes(value);
  const real = today.secrets.filter(({ name, value }) => !dummies.has(value) && !name.startsWith(BY_VARIABLE));
  const losesSecret = real.some(({ value }) => !holds(written, value));
  const addsMadeUp = values.ledger.learned.some(
    ({ value }) => madeUp.has(value) && !holds(today, value) && (holds(written, value) || writes(write, value)),
  );
  if (losesSecret && addsMadeUp && !isByTest) return 'unseen';
  // A digest of format 3 is the same for any date, and for any name in the temporary folder.
  const mayDiffer = !isKnown && (withoutDates(today.text) !== today.text || today.text.includes('{{'));
  const maySwap = !isOwn && real.length > 1 && written.secrets.length > 1;
  const isAtRisk = losesSecret || (addsMadeUp && isOwn) || mayDiffer || maySwap;
  if (isAtRisk) return isByTest ? 'unlikely' : 'possible';
  return isKnown && !isSame ? 'unlikely' : 'none';
}

/** The change that writes a deleted file's content in another place, so that it must take the file's secrets along. */
function destinationOf(path: string, today: ExactContent, { changes, values }: Recorded): FileChange | undefined {
  const alike = changes.filter(
    (change) => change.type === 'file' && exactContentOf(path, change.write, values).text === today.text,
  );
  const namesakes = alike.filter((change) => posix.basename(change.path) === basename(path));
  return [alike, namesakes].find(({ length }) => length === 1)?.[0];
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
