// The index of one test file: the calls of each test, in the order that they started.

import { showText, showValue } from '../../base/model/display.js';
import { failure, toError } from '../../base/model/errors.js';
import { errorCode, statOf } from '../../base/platform/files.js';
import { dirname, resolve } from '../../base/platform/path.js';
import { Fields } from '../../replay/directory/fields.js';
import { readJournal } from '../../replay/directory/journal.js';
import { type JsonObject, parseJson, readJsonFile } from '../../replay/directory/json.js';
import { contentFolder } from '../../replay/directory/locate.js';
import { absentIndex, type Index } from '../../replay/directory/open-index.js';
import { checkVersion } from '../../replay/directory/parse-index.js';
import { updateCommand } from '../channel/update-command.js';
import { parseCall, type SuiteCall, toEntries } from './suite-call.js';

/** `setup` is by describe block. `probes` are calls of failed tests, whose answers the code may have kept for others. */
export const SECTIONS = ['setup', 'tests', 'probes'] as const;
export type Section = (typeof SECTIONS)[number];

export interface SuitePart {
  section: Section;
  title: string;
}

/** Sets the calls of one part. With none, the part goes, unless it is that of a test which is known to make no call. */
export type PartChange = SuitePart & { calls: JsonObject[]; makesNone?: boolean };

export class SuiteIndex {
  readonly file: string;
  readonly document: JsonObject;
  readonly #tables: Record<Section, Map<string, unknown>>;

  /** An absent file is an empty index. */
  static open(file: string): SuiteIndex {
    // The journal first: a writer removes it only after the index holds what it did.
    const changes = journaledChanges(file);
    return new SuiteIndex(file, statOf(file) && readIndex(file), changes);
  }

  constructor(file: string, document: unknown, changes: PartChange[]) {
    const top = new Fields(document ?? { meta: {} }, file, '');
    checkVersion(top);
    if (top.get('commands')) throw top.problem("it is a response directory's index, and not that of a test file");
    top
      .checkSpelling(['meta', ...SECTIONS])
      .required('meta', top.object('meta'))
      .string('test_file');
    const table = (section: Section): Map<string, unknown> => new Map(Object.entries(top.object(section)?.raw ?? {}));
    this.file = file;
    this.document = top.raw;
    this.#tables = { setup: table('setup'), tests: table('tests'), probes: table('probes') };
    for (const change of changes) this.apply(change);
  }

  get parts(): SuitePart[] {
    return SECTIONS.flatMap((section) => [...this.#tables[section].keys()].sort().map((title) => ({ section, title })));
  }

  /** Undefined for calls that were made outside any test file. */
  get testFile(): string | undefined {
    const path = (this.document.meta as JsonObject).test_file as string | undefined;
    return path ? resolve(dirname(this.file), path) : undefined;
  }

  stored({ section, title }: SuitePart): unknown {
    return this.#tables[section].get(title);
  }

  /** False for a test that is known to make no call, too. */
  hasCalls(part: SuitePart): boolean {
    return [this.stored(part) ?? []].flat().length > 0;
  }

  calls(part: SuitePart): SuiteCall[] {
    const list = this.stored(part) ?? [];
    const path = showPart(part);
    if (!Array.isArray(list))
      throw new Fields({}, this.file, path).problem(`expected a list of calls, got ${showValue(list)}`);
    return list.map((call, position) => parseCall(new Fields(call, this.file, `${path}[${position}]`)));
  }

  apply({ section, title, calls, makesNone }: PartChange): void {
    if (calls.length > 0 || makesNone) this.#tables[section].set(title, calls);
    else this.#tables[section].delete(title);
  }

  /** These calls of one command, in the form that matching reads. */
  view(part: SuitePart, calls: readonly SuiteCall[], series?: SuiteCall[][]): Index {
    const folder = contentFolder(this.file);
    return {
      ...absentIndex(this.file),
      responseDir: folder,
      inputDir: folder,
      part: showPart(part),
      entries: toEntries(calls, series),
    };
  }
}

function readIndex(file: string): unknown {
  const { bytes } = readJsonFile(file);
  try {
    return parseJson(bytes, file);
  } catch (error) {
    if (errorCode(error) !== 'ERR_CLI_REPLAY_DIRECTORY') throw error;
    const cure = /^={7}/m.test(bytes.toString())
      ? `resolve the conflict, or run ${updateCommand('--offline')}, which keeps the tests of both sides`
      : `restore the file, as from git, or delete it and run ${updateCommand()}`;
    throw failure('DIRECTORY', `${toError(error).message.replace(/^cli-replay: /, '')}\n  To fix: ${cure}`);
  }
}

export function showPart({ section, title }: SuitePart): string {
  return `${section}[${showText(title)}]`;
}

export { contentFolder };

/** Holds the tests that have finished since the index was last written. A line has one, or a list of those that belong together. */
export function journalOf(indexFile: string): string {
  return `${indexFile}.pending`;
}

export function journaledChanges(indexFile: string): PartChange[] {
  return readJournal(journalOf(indexFile))
    .flat()
    .map((record) => {
      const fields = new Fields(record, journalOf(indexFile), '');
      const section = SECTIONS.find((name) => name === fields.get('section'));
      if (!section) throw fields.wrongType('section', `one of ${SECTIONS.map(showText).join(', ')}`);
      const calls = fields.required('calls', fields.list('calls')) as JsonObject[];
      return { ...fields.raw, section, title: fields.required('title', fields.string('title')), calls };
    });
}
