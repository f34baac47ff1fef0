// The recording side of what a call is handed: today's files and variables, in stored form.

import { dirname, relative, sep } from 'node:path';
import { printable } from '../../base/model/display.js';
import { warn } from '../../base/model/errors.js';
import { inMebibytes, MAX_FOLLOWED } from '../../base/model/limits.js';
import type { Captured } from '../../record/recording/capture.js';
import { CallMasker } from '../../replay/values/call-masker.js';
import { isWithin } from '../../replay/values/known-folders.js';
import { numberedLabelsIn } from '../../replay/values/template.js';
import type { Fingerprint, Fingerprints, Variation } from '../index-file/call-checks.js';
import { reachableFrom } from '../pairing/recorded-calls.js';
import { describeFile } from './describe-inputs.js';
import { aboutCall } from './findings.js';
import { Fingerprinter } from './fingerprints.js';
import type { InputChange } from './input-files.js';
import type { KeptAnswers } from './kept-answers.js';
import type { ObservedCall, ObservedCalls } from './observed-calls.js';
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

  constructor(observed: ObservedCalls, kept: KeptAnswers, keepsTexts: boolean) {
    this.#keepsTexts = keepsTexts;
    this.#observed = observed;
    this.#kept = kept;
  }

  /** Call before the tool starts, and call the result once the call has its recording. */
  start(made: ObservedCall, carried: CarriedLabels | undefined): () => void {
    const { calls, machine } = this.#observed;
    const groupStart = calls.findLast(({ overlaps }) => !overlaps)?.startedAt ?? 0;
    const named = nameInputs(made, carried?.names);
    const tooLarge = [...named.values()].find(({ version }) => (version?.stats.size ?? 0) > MAX_FOLLOWED.fileBytes);
    if (!made.changes)
      warn(
        aboutCall(made, `over ${MAX_FOLLOWED.paths} files are within its reach, so its input files are not followed.`)
          .text,
      );
    if (tooLarge)
      warn(
        aboutCall(
          made,
          `${printable(tooLarge.path)} is over ${inMebibytes(MAX_FOLLOWED.fileBytes)}, so its content is not followed.`,
        ).text,
      );
    return () => {
      const { identity, files, placeholders } = made.recording as Captured;
      const fingerprinter = new Fingerprinter(made, 4, {
        own: identity,
        earlier: () =>
          [...reachableFrom(made, ({ follows }) => follows)]
            .filter(({ startedAt }) => startedAt < groupStart)
            .map(({ recording, stored }) => (recording ?? stored)?.identity),
      });
      for (const label of numberedLabelsIn([...named.keys()].join(' ')))
        fingerprinter.know(label, made.values.ledger.valueFor(label));
      const hash: TextHasher = (name, text, key) => {
        const stored = carried?.[name ? 'variables' : 'inputs'].get(key);
        const { rest, ...fingerprint } = fingerprinter.describe(name, text, stored);
        if (this.#keepsTexts) this.texts[fingerprint.digest] = rest;
        return fingerprint;
      };
      const [inputs, variables] = [describeInputs(named, hash), describeVariables(made, machine, hash)];
      for (const [table, old] of [
        [inputs, carried?.inputs],
        [variables, carried?.variables],
      ] as const)
        for (const [name, { digest, optional }] of old ?? []) {
          const today = table.get(name);
          if (today)
            table.set(name, { ...today, optional: today.optional || optional, ...(digest === 'varies' && { digest }) });
          else if (optional) table.set(name, old?.get(name) as Fingerprint);
        }
      made.checks = {
        again:
          made.checks?.again ??
          this.#kept.ask({ command: made.command.name, identity, answer: { files, placeholders } }),
        inputs,
        variables,
        // Replay is quicker, so the process may be over before a call that comes after its test.
        varies: [
          ...(carried?.varies ?? []),
          ...(made.changes ? [] : (['inputs'] as const)),
          ...(made.isLate ? (['count'] as const) : []),
        ],
      };
    };
  }
}

/** Hashes one text. `name` is that of its variable, and empty for a file. `key` is what it is stored under. */
type TextHasher = (name: string, text: string, key: string) => Fingerprint;

/** Call before the tool starts, so that a generated name among them is known in its output. */
function nameInputs(
  { changes = [], reach, values }: ObservedCall,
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
  for (const [name, { path, version, isDoubtful: optional }] of named) {
    if (version) described.set(name, { ...describeFile(path, version, (text) => hash('', text, name)), optional });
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
