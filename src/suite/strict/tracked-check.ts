import { printable } from '../../base/model/display.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { join } from '../../base/platform/path.js';
import type { FileVersion } from '../../record/files/file-versions.js';
import { isWithin } from '../../replay/values/known-folders.js';
import type { CallChecks } from '../index-file/call-checks.js';
import type { SuiteCall } from '../index-file/suite-call.js';
import type { ProjectReach } from '../project/project-reach.js';
import type { Difference } from './comparison.js';
import { shownPath } from './describe-inputs.js';
import type { InputChange } from './input-files.js';
import type { ProjectExcuses } from './project-excuses.js';

type Table = ReadonlyMap<string, { name: string; digest: string }>;

/** Each stored list by today's paths. The tests of a file share a long one. */
const tables = new WeakMap<object, Table>();

/** Holds the files that git tracked while one test was recorded against today's. */
export class TrackedCheck {
  readonly #calls: readonly SuiteCall[];
  readonly #reach: ProjectReach;

  constructor(calls: readonly SuiteCall[], reach: ProjectReach) {
    this.#calls = calls;
    this.#reach = reach;
  }

  /** Of the files that this call lists. */
  differences(call: SuiteCall, excuses: ProjectExcuses): Difference[] {
    const checks = call.checks as CallChecks;
    const { cwd, look } = this.#reach.call.files;
    const fault = checks.project?.tracked.fault;
    const common = { about: 'tracked file', checks } as const;
    if (fault) return [{ ...common, kind: 'missing', name: '', text: fault.message.replace(/^cli-replay: /, '') }];
    const differences: Difference[] = [];
    for (const [path, { name, digest }] of this.#tableOf(call)) {
      const version = look.at(path);
      const problem = this.#problemOf(path, version, digest, call);
      if (!problem || this.#reach.verdictOn(path) === false) continue;
      if (version && !version.stats.isDirectory() && excuses.holdsOutput(path, version)) continue;
      const text = `the file ${printable(shownPath(path, cwd))} ${problem}`;
      differences.push({ ...common, kind: version ? 'changed' : 'missing', name, path, text });
    }
    return differences;
  }

  /** The changes that are left for the call's other inputs to explain. */
  others(changes: readonly InputChange[], due: readonly SuiteCall[]): InputChange[] {
    if (changes.every(({ origin }) => !origin)) return [...changes];
    const all = this.#calls.map((call) => this.#tableOf(call)).filter(({ size }) => size > 0);
    return changes.flatMap((change) => {
      const { path, version, origin } = change;
      if (!origin) return change;
      if (!version) {
        // The code's own deletion of a tracked file is an input, as that of a file which it wrote is.
        const wasTracked = all.some((table) => [...table.keys()].some((each) => isWithin(path, each)));
        return wasTracked ? { ...change, origin: 'written' } : change;
      }
      if (origin !== 'written') return origin === 'ignored' || all.some((table) => table.has(path)) ? [] : change;
      // An earlier test may have written it back. It has just been compared.
      const isCompared = (call: SuiteCall): boolean => (this.#tableOf(call).get(path)?.digest ?? 'varies') !== 'varies';
      return due.some(isCompared) ? [] : change;
    });
  }

  #problemOf(path: string, version: FileVersion | undefined, stored: string, call: SuiteCall): string | undefined {
    if (stored === 'varies') return undefined;
    if (!version) return 'is missing';
    const digest = version.stats.isDirectory() ? 'folder' : this.#reach.project.digestOf(path, version);
    if (digest === stored) return undefined;
    if (digest.replace('+x', '') !== stored.replace('+x', '')) return 'has other content';
    return WINDOWS || call.answer.windows ? undefined : `is ${digest.endsWith('+x') ? 'now' : 'not'} executable`;
  }

  #tableOf({ checks }: SuiteCall): Table {
    const entries = checks?.project?.tracked.entries;
    if (!entries?.size) return new Map();
    const { root } = this.#reach.project;
    const table =
      tables.get(entries) ?? new Map([...entries].map(([name, digest]) => [join(root, name), { name, digest }]));
    tables.set(entries, table);
    return table;
  }
}
