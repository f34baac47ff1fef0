// What the code handed the tool beside arguments, stdin and folder, as the index of a test file holds it.
// docs/format.md has the keys that a reader of a diff needs. The rest of the stored form:
// - `after` is `follows` in format 3. A call with neither has no check of its inputs, variables or order.
// - In `inputs`, a path with {{*}} stands for a varying number of files. The words after a hash are the marks and blanks of `Fingerprint`.
// - A line of `project.tracked` has a path from the project's root, and a hash with `+x` if it is executable, or `varies`. Over
//   20 lines go into a content file.
// - `project.leftovers` has the same form: the hash of a file that the tool wrote, `folder` for one that it made, or `varies` for
//   an ignored path in which files come and go.
// - In `variables`, `"*": null` means that the others are not inherited.

import type { Fields } from '../../replay/directory/fields.js';
import type { JsonObject } from '../../replay/directory/json.js';
import { FileList, type StoreContent } from './file-list.js';

/** What is stored of one input file or variable. */
export interface Fingerprint {
  /** A short hash; or `folder`; or `varies`; or `count`, for a pattern whose listed files keep their hashes; or `$NAME`, for a copy of that variable of the machine. */
  digest: string;
  executable?: boolean;
  /** Another test or a running tool may have put it there, so its absence is no difference. */
  optional?: boolean;
  /** It is in the project from before the run, and git does not bring it, so it may be absent. */
  found?: boolean;
  blanks?: Blank[];
}

/** A value inside the content that varies, and is left out of the hash. */
export interface Blank {
  /** Counted in the text as it is hashed. */
  offset: number;
  label: string;
  /** How many constant characters follow that could be taken for more of the value. */
  tail: number;
  /** Where more values follow among those: a short hash of the constant text after it. */
  anchor?: string | undefined;
}

/** Null is a file that was deleted, or a variable that was removed. */
export type Fingerprints = Map<string, Fingerprint | null>;

export interface ProjectChecks {
  /** The inputs that git tracks, and that no earlier call of the test lists. */
  tracked: FileList;
  /** What the run leaves within the call's reach, beside its recorded files. */
  leftovers: FileList;
}

export interface CallChecks {
  /** The format that gives the hashes and the order their meaning. One index may hold calls of both. */
  format: 3 | 4;
  /** How many places back the calls are that this one waited for. Format 3 has those that had just ended. */
  follows: number[];
  /** Whether an earlier call was still running. */
  overlaps: boolean;
  /** How many places on the calls are that ended before this one. */
  outlasts?: number[] | undefined;
  /** Whether the process had made this call before, which shows that the code does not keep its answer. */
  again: boolean;
  /** The changes since the call before, by stored path: from the cwd where they are inside it. */
  inputs: Fingerprints;
  variables: Fingerprints;
  varies: Variation[];
  /** Format 5 has this for each call that concerns a file of the project. A test without any is compared as in format 4. */
  project?: ProjectChecks | undefined;
  /** For a process that later tests went on talking to: the block that holds them all. */
  sharedBy?: string | undefined;
  /** Whether the test went on to skip itself. For a set-up, whether none of its tests passed. */
  skipped?: boolean | undefined;
}

const PLAIN_VARIATIONS = ['order', 'count', 'argument order', 'input', 'inputs', 'folder'] as const;
/**
 * What is not checked of a call. Calls with the same `order` number, and the `arguments` of a range, may change places
 * with each other. Format 3 has `order` and `argument order` in their place, which hold for all.
 */
export type Variation = (typeof PLAIN_VARIATIONS)[number] | `order ${number}` | `arguments ${number}-${number}`;
const NUMBERED_VARIATION = /^(?:order \d+|arguments [1-9]\d*-[1-9]\d*)$/;

export const CHECK_FIELDS = [
  'after',
  'follows',
  'overlaps',
  'outlasts',
  'again',
  'inputs',
  'project',
  'variables',
  'varies',
  'shared_by',
  'skipped',
] as const;
const BLANK = /(\d+):(\$[A-Z\d]+(?:\.[\da-f-]+)?(?:#\d+)?)(?::(\d+)|:~([\da-f]+))?/g;
const FINGERPRINT = new RegExp(
  String.raw`^([\da-f]{4,}|folder|varies|count|\$\S+)((?: executable| optional| found| ${BLANK.source})*)$`,
);

/** Undefined for a call with neither `after` nor `follows`: one of format 2, or written by hand. */
export function parseChecks(fields: Fields): CallChecks | undefined {
  const [format, key] = fields.get('after') === undefined ? ([3, 'follows'] as const) : ([4, 'after'] as const);
  const follows = fields.integers(key);
  if (follows?.includes(0)) throw fields.problem(`"${key}" counts back from 1`);
  const varies = (fields.strings('varies') ?? []) as Variation[];
  const unknown = varies.find(
    (name) => !PLAIN_VARIATIONS.some((plain) => plain === name) && !NUMBERED_VARIATION.test(name),
  );
  if (unknown !== undefined)
    throw fields.wrongType(
      'varies',
      `a list of these: ${PLAIN_VARIATIONS.join(', ')}, order 1, arguments 2-5`,
      unknown,
    );
  const [inputs, variables] = [
    parseFingerprints(fields.object('inputs')),
    parseFingerprints(fields.object('variables')),
  ];
  const [overlaps = false, again = false] = [fields.boolean('overlaps'), fields.boolean('again')];
  return (
    follows && {
      format,
      follows,
      overlaps,
      outlasts: fields.integers('outlasts'),
      again,
      inputs,
      project: parseProject(fields.object('project')),
      variables,
      varies,
      sharedBy: fields.string('shared_by'),
      skipped: fields.boolean('skipped'),
    }
  );
}

function parseProject(fields: Fields | undefined): ProjectChecks | undefined {
  fields?.checkSpelling(['tracked', 'leftovers']);
  return fields && { tracked: FileList.parse(fields, 'tracked'), leftovers: FileList.parse(fields, 'leftovers') };
}

function parseFingerprints(fields: Fields | undefined): Fingerprints {
  const parsed: Fingerprints = new Map();
  for (const name of Object.keys(fields?.raw ?? {})) {
    const text = fields?.string(name);
    const [, digest, rest = ''] = FINGERPRINT.exec(text ?? '') ?? [];
    if (text !== undefined && digest === undefined) throw fields?.wrongType(name, 'a short hash, "varies" or null');
    const blanks = [...rest.matchAll(BLANK)].map(([, offset, label = '', tail = 0, anchor]) => ({
      offset: Number(offset),
      label,
      tail: Number(tail),
      anchor,
    }));
    const [executable, optional, found] = ['executable', 'optional', 'found'].map((word) => rest.includes(word));
    parsed.set(name, digest === undefined ? null : { digest, executable, optional, found, blanks });
  }
  return parsed;
}

/** Without a format, they are of the newest. */
type NewChecks = Omit<CallChecks, 'format'> & { format?: CallChecks['format'] };

/** The call with these keys in place of any that it had. They come before the answer, as they do in time. */
export function withChecks(call: JsonObject, checks: NewChecks | undefined, store?: StoreContent): JsonObject {
  const keys = checks && {
    [checks.format === 3 ? 'follows' : 'after']: checks.follows,
    overlaps: checks.overlaps || undefined,
    outlasts: checks.outlasts?.length ? checks.outlasts : undefined,
    again: checks.again || undefined,
    inputs: toJson(checks.inputs),
    project: checks.project && listsToJson(checks.project, store),
    variables: toJson(checks.variables),
    varies: checks.varies.length > 0 ? [...new Set(checks.varies)].sort() : undefined,
    shared_by: checks.sharedBy,
    skipped: checks.skipped || undefined,
  };
  const entries = Object.entries(call).flatMap((entry) => {
    if ((CHECK_FIELDS as readonly string[]).includes(entry[0])) return [];
    return entry[0] === 'exit_status' ? [...Object.entries(keys ?? {}), entry] : [entry];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function listsToJson({ tracked, leftovers }: ProjectChecks, store: StoreContent | undefined): JsonObject {
  const lists = Object.entries({ tracked: tracked.toJson(store), leftovers: leftovers.toJson(store) });
  return Object.fromEntries(lists.filter(([, list]) => list));
}

function toJson(fingerprints: Fingerprints): JsonObject | undefined {
  const show = ({ digest, executable, optional, found, blanks = [] }: Fingerprint): string =>
    [digest, executable && 'executable', optional && 'optional', found && 'found']
      .concat(
        blanks.map(({ offset, label, tail, anchor }) =>
          [`${offset}:${label}`, anchor ? `~${anchor}` : tail].filter(Boolean).join(':'),
        ),
      )
      .filter(Boolean)
      .join(' ');
  const entries = [...fingerprints].map(([name, fingerprint]) => [name, fingerprint && show(fingerprint)]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
