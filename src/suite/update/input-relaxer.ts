import { shortDigest } from '../../replay/values/digest.js';
import { isNumbered } from '../../replay/values/label.js';
import { runOfKind } from '../../replay/values/learned-kinds.js';
import { parseTemplate, token } from '../../replay/values/template.js';
import { type Bindings, NO_BINDINGS, unify } from '../../replay/values/unify.js';
import type { Values } from '../../replay/values/values.js';
import type { Fingerprint } from '../index-file/call-checks.js';
import { findBlanks, type Place, toBlanks, withMarks } from '../strict/blanks.js';
import type { Difference, Relaxer } from '../strict/comparison.js';
import { fitsPattern, patternFor } from '../strict/file-patterns.js';
import type { Expectation } from '../strict/input-matcher.js';
import type { Piece, Difference as TextDifference } from './differences.js';
import type { VaryingValues } from './varying-values.js';

/** As `withMarks` writes one. */
const MARK = /^\{\{!(\$[^{}]+)\}\}$/;

/** Hears, in words, of what varies and of what had to be given up whole. */
export interface VariationReport {
  varies(what: string, labels?: readonly string[]): void;
  unchecked(what: string): void;
}

/** Changes what is stored of one call's files and variables, no more than it takes for today's to fit too. */
export class InputRelaxer implements Relaxer {
  readonly #varying: VaryingValues;
  readonly #values: Values;
  /** The texts that were hashed, by their hash. */
  readonly #texts: Record<string, string>;
  readonly #report: VariationReport;

  constructor(varying: VaryingValues, values: Values, texts: Record<string, string>, report: VariationReport) {
    this.#varying = varying;
    this.#values = values;
    this.#texts = texts;
    this.#report = report;
  }

  commit(bindings: Bindings): void {
    this.#varying.commit(bindings, this.#values);
  }

  renew(name: string): string {
    return this.#varying.renew(name);
  }

  rename(
    { name, fingerprint }: Expectation,
    candidates: ReadonlyMap<string, () => string>,
  ): { name: string; chosen: string } | undefined {
    const content = candidates.size > 1 && fingerprint ? this.#texts[fingerprint.digest] : undefined;
    const distance = (stored: string, today: string): number => this.#varying.distance(stored, today, this.#values);
    const [chosen] = [...candidates]
      .map(([candidate, text]) => ({
        candidate,
        cost: distance(name, candidate) + (content ? distance(content, text()) : 0),
      }))
      .sort((left, right) => left.cost - right.cost)
      .map(({ candidate }) => candidate);
    const template = chosen === undefined ? undefined : this.#varying.generalize(name, chosen, this.#values);
    if (template !== undefined) this.#report.varies(`the name of the file ${template}`);
    return template === undefined ? undefined : { name: template, chosen: chosen as string };
  }

  rehash(name: string, form: string, stored: Fingerprint, subject: string): void {
    const old = this.#texts[stored.digest];
    if (old === undefined) return;
    const places: Place[] = [];
    let start = 0;
    this.#varying.differences(withMarks(old, stored.blanks), form).forEach((piece, at, pieces) => {
      const end = start + (typeof piece === 'string' ? piece : piece.now).length;
      const label = typeof piece === 'string' ? undefined : this.#labelOf(piece, pieces[at - 1]);
      if (label) places.push({ start, end, label });
      start = end;
    });
    const { rest, blanks } = toBlanks(form, places);
    if (!findBlanks(form, blanks, (other) => other === rest)) return;
    Object.assign(stored, { digest: shortDigest(name, rest), blanks });
    this.#texts[stored.digest] = rest;
    const labels = places.map(({ label }) => label).filter(isNumbered);
    if (labels.length > 0) this.#report.varies(`part of ${subject}`, labels);
  }

  /** For what is left when nothing narrower has worked. */
  giveUp({ about, name, checks, kind }: Difference): void {
    if (about === 'tracked file') {
      if (name) checks.project?.tracked.add([[name, 'varies']]);
      return void (name && this.#report.unchecked(`the file ${name}`));
    }
    const table = about === 'file' ? checks.inputs : checks.variables;
    const stored = table.get(name);
    const pattern = about === 'file' && kind !== 'changed' ? patternFor(name, table) : undefined;
    if (pattern) {
      const members = [...table].filter(([other]) => other !== name && fitsPattern(pattern, other));
      const varies = members.some(([, each]) => each?.digest === 'varies' || each?.blanks?.length);
      table.set(pattern, { digest: varies ? 'varies' : 'count', optional: true });
      return this.#report.unchecked(`the number${varies ? ' and the content' : ''} of the files like ${pattern}`);
    }
    if (stored === null) table.delete(name);
    else if (kind === 'missing' && stored) stored.optional = true;
    else table.set(name, { ...stored, digest: 'varies', blanks: [], optional: stored ? stored.optional : true });
    const content = about === 'file' ? 'content' : 'value';
    this.#report.unchecked(
      kind === 'changed' ? `the ${content} of the ${about} ${name}` : `whether the ${about} ${name} is there`,
    );
  }

  /** Undefined where the two differ only in whether the value has a label. */
  #labelOf(piece: TextDifference, before: Piece | undefined): string | undefined {
    const { old, now } = piece;
    const blank = MARK.exec(old)?.[1];
    const isLabelled = /^\{\{[^{}\s]+\}\}$/.test(now);
    const fits = (label: string): unknown =>
      isNumbered(label)
        ? unify(parseTemplate(token(label)), now, this.#values, NO_BINDINGS)
        : runOfKind(label, now, 0) === now;
    if (blank && (isLabelled || fits(blank))) return blank;
    if (!blank && !piece.areRows && (isLabelled || (old.includes('{{') && this.#varying.wasSeen(now))))
      return undefined;
    return this.#varying.labelFor({ ...piece, old: old.replaceAll('{{!$', '{{$') }, before, this.#values);
  }
}
