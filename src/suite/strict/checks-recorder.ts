// The recording side of what a call is handed: today's files and variables, in stored form.

import { printable } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { inMebibytes, MAX_FOLLOWED } from '../../base/model/limits.js';
import { dirname, relative, sep } from '../../base/platform/path.js';
import type { Captured } from '../../record/recording/capture.js';
import { CallMasker } from '../../replay/values/call-masker.js';
import { isWithin } from '../../replay/values/known-folders.js';
import { numberedLabelsIn } from '../../replay/values/template.js';
import type { Fingerprint, Fingerprints, Variation } from '../index-file/call-checks.js';
import { reachableFrom } from '../pairing/recorded-calls.js';
import { isTracked } from '../project/tracked-files.js';
import { describeFile } from './describe-inputs.js';
import { aboutCall } from './findings.js';
import { Fingerprinter } from './fingerprints.js';
import type { InputChange } from './input-files.js';
import type { KeptAnswers } from './kept-answers.js';
import type { ObservedCall, ObservedCalls } from './observed-calls.js';
import { foldersWrittenIn, projectChecks, sortInputs, trackedOutputs } from './project-recorder.js';
import type { MachineVariables } from './variables.js';

/** What an earlier recording of a call has learned, as far as it still holds. */
export interface CarriedLabels {
  /** The stored name of each file, by today's path. */
  names: Map<string, string>;
  /** The stored fingerprints that today's files and variables fit, and those that need not be there. */
  inputs: Map<string, Fingerprint>;
  variables: Map<string, Fingerprint>;
  varies: Variation[];
}

/** Describes what the calls of one attempt are handed, as they are recorded. */
export class ChecksRecorder {
  /** The files and variables as they were hashed, by their hash. Kept only for `update`. */
  readonly texts: Record<string, string> = {};
  readonly #keepsTexts: boolean;
  readonly #observed: ObservedCalls;
  readonly #kept: KeptAnswers;
  /** The names of the tracked files that a call has listed. */
  readonly #tracked = new Set<string>();

  constructor(observed: ObservedCalls, kept: KeptAnswers, keepsTexts: boolean) {
    this.#keepsTexts = keepsTexts;
    this.#observed = observed;
    this.#kept = kept;
  }

  /** Call before the tool starts, and call the result once the call has its recording. */
  start(today: ObservedCall, carried: CarriedLabels | undefined): () => void {
    const groupStart = this.#observed.calls.findLast(({ overlaps }) => !overlaps)?.startedAt ?? 0;
    const reach = today.reach.isByRule ? today.reach.project : undefined;
    const { tracked = [], others = today.changes } = reach && today.changes ? sortInputs(today.changes, reach) : {};
    const changes = others && others.length <= MAX_FOLLOWED.paths ? others : undefined;
    const named = nameInputs(today, changes ?? [], carried?.names);
    const unlisted = this.#unlisted(tracked);
    if (reach) reach.isTracked = (path) => isTracked(reach.project, path);
    warnOfUnfollowed(today, changes);
    return () => {
      const { identity, files, placeholders } = today.recording as Captured;
      if (reach) for (const entry of nameInputs(today, foldersWrittenIn(reach), carried?.names)) named.set(...entry);
      const hash = this.#hasher(fingerprinterFor(today, groupStart, [...named.keys()]), carried);
      const inputs = withCarried(describeInputs(named, hash), carried?.inputs);
      const variables = withCarried(describeVariables(today, this.#observed.machine, hash), carried?.variables);
      const asked = { command: today.command.name, identity, answer: { files, placeholders } };
      const varies = [...(carried?.varies ?? [])];
      if (!changes) varies.push('inputs');
      // Replay is quicker, so the process may be over before a call that comes after its test.
      if (today.isLate) varies.push('count');
      const hasInputs = [...named.values()].some(({ origin }) => origin);
      const project =
        reach && projectChecks(reach, today.values, [...unlisted, ...this.#unlisted(trackedOutputs(reach))], hasInputs);
      today.checks = { again: today.checks?.again ?? this.#kept.ask(asked), inputs, project, variables, varies };
    };
  }

  #unlisted(tracked: [string, string][]): [string, string][] {
    return tracked.filter(([name]) => !this.#tracked.has(name) && this.#tracked.add(name));
  }

  #hasher(fingerprinter: Fingerprinter, carried: CarriedLabels | undefined): TextHasher {
    return (name, text, key) => {
      const stored = carried?.[name ? 'variables' : 'inputs'].get(key);
      const { rest, ...fingerprint } = fingerprinter.describe(name, text, stored);
      if (this.#keepsTexts) this.texts[fingerprint.digest] = rest;
      return fingerprint;
    };
  }
}

function warnOfUnfollowed(today: ObservedCall, changes: readonly InputChange[] | undefined): void {
  const { paths, inProjectFolder, fileBytes } = MAX_FOLLOWED;
  const notify = (text: string): void => warn(aboutCall(today, text).text);
  const large = today.changes?.find(
    ({ version, origin }) => origin !== 'ignored' && (version?.stats.size ?? 0) > fileBytes,
  );
  const cure = "Leave out what the tool does not read with the option inputs, as in ['!data'].";
  if (!changes)
    notify(`over ${paths} files that git does not track are within its reach, so they are not followed. ${cure}`);
  for (const folder of today.reach.project?.tooLarge ?? [])
    notify(`${printable(folder)} has over ${inProjectFolder} files, so they are not followed. ${cure}`);
  if (large) notify(`${printable(large.path)} is over ${inMebibytes(fileBytes)}, so its content is not followed.`);
}

/** `groupStart` is when the first of the calls started that overlap this one. `names` are those of its input files. */
function fingerprinterFor(today: ObservedCall, groupStart: number, names: readonly string[]): Fingerprinter {
  const fingerprinter = new Fingerprinter(today, 4, {
    own: (today.recording as Captured).identity,
    earlier: () =>
      [...reachableFrom(today, ({ follows }) => follows)]
        .filter(({ startedAt }) => startedAt < groupStart)
        .map(({ recording, stored }) => (recording ?? stored)?.identity),
  });
  for (const label of numberedLabelsIn(names.join(' '))) fingerprinter.know(label, today.values.ledger.valueFor(label));
  return fingerprinter;
}

/** What an earlier recording has found to be optional, or to vary, stays so. */
function withCarried(described: Fingerprints, carried: ReadonlyMap<string, Fingerprint> | undefined): Fingerprints {
  const all = new Map(described);
  for (const [name, old] of carried ?? []) {
    const [now, { digest, optional }] = [all.get(name), old];
    if (now) all.set(name, { ...now, optional: now.optional || optional, ...(digest === 'varies' && { digest }) });
    else if (optional) all.set(name, old);
  }
  return all;
}

/** Hashes one text. `name` is that of its variable, and empty for a file. `key` is what it is stored under. */
type TextHasher = (name: string, text: string, key: string) => Fingerprint;

/** Call before the tool starts, so that a generated name among them is known in its output. */
export function nameInputs(
  { reach, values }: ObservedCall,
  changes: readonly InputChange[],
  known?: ReadonlyMap<string, string>,
): Map<string, InputChange> {
  if (changes.length === 0) return new Map();
  const masker = new CallMasker(values);
  masker.learnPath(reach.cwd);
  for (const { path } of changes) if (!known?.has(path)) masker.learnPath(path);
  const nameOf = (path: string): string =>
    masker
      .text(isWithin(reach.cwd, dirname(path)) ? relative(reach.cwd, path) : path, 'call')
      .split(sep)
      .join('/');
  return new Map(changes.map((change) => [known?.get(change.path) ?? nameOf(change.path), change]));
}

function describeInputs(named: ReadonlyMap<string, InputChange>, hash: TextHasher): Fingerprints {
  const described: Fingerprints = new Map();
  for (const [name, { path, version, origin, isDoubtful: optional }] of named) {
    if (version)
      described.set(name, {
        ...describeFile(path, version, (text) => hash('', text, name)),
        optional,
        ...(origin === 'found' && { found: true }),
      });
    else if (!optional) described.set(name, null);
  }
  return described;
}

function describeVariables({ variables }: ObservedCall, machine: MachineVariables, hash: TextHasher): Fingerprints {
  const describe = (name: string, value: string): Fingerprint => {
    const source = machine.sourceOf(name, value);
    return source ? { digest: `$${source}` } : hash(name, machine.addedPart(name, value), name);
  };
  const described: Fingerprints = new Map();
  for (const [name, value] of machine.leftByOthers())
    described.set(name, { ...hash(name, value, name), optional: true });
  for (const [name, value] of variables) described.set(name, value === null ? null : describe(name, value));
  return described;
}
