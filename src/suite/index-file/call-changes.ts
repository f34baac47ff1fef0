// Which of the calls that a test makes today are which of its earlier recording, and how they differ.
import { firstOf, printable, showCommand } from '../../base/model/display.js';
import type { JsonObject } from '../../replay/directory/json.js';

const ANSWER = ['exit_status', 'stdout', 'stderr', 'descriptors', 'spawn_error', 'unfinished'];
const INPUTS_SHOWN = 3;
/** Of many calls with the same arguments, only so many are tried for one whose answer is the same. */
const MOST_TRIED = 8;

/** The same for calls that differ only in their folder, their input, or the numbers of their labels. */
export function kindOfCall(command: unknown, args: unknown): string {
  return JSON.stringify([command, args]).replace(/#\d+/g, '');
}

/** For each fresh call, the position of the earlier one that it replaces: one that `isSame`, or else the next of its kind. */
export function pairCalls(
  earlier: readonly JsonObject[],
  fresh: readonly JsonObject[],
  isSame: (position: number, call: JsonObject) => boolean,
): (number | undefined)[] {
  const unpaired = new Map<string, number[]>();
  const ofKind = ({ command, args }: JsonObject): number[] => {
    const kind = kindOfCall(command, args);
    if (!unpaired.has(kind)) unpaired.set(kind, []);
    return unpaired.get(kind) as number[];
  };
  for (const [position, call] of earlier.entries()) ofKind(call).push(position);
  const same = fresh.map((call) => {
    const positions = ofKind(call);
    const found = positions.slice(0, MOST_TRIED).findIndex((position) => isSame(position, call));
    return found === -1 ? undefined : positions.splice(found, 1)[0];
  });
  return fresh.map((call, at) => same[at] ?? ofKind(call).shift());
}

/** A line for each call that was added, removed, or is not as it was. */
export function describeChanges(earlier: readonly JsonObject[], fresh: readonly JsonObject[]): string[] {
  const show = ({ command, args }: JsonObject): string => showCommand([command as string, ...(args as string[])]);
  const pairs = pairCalls(
    earlier,
    fresh,
    (position, call) => !differs(earlier[position] as JsonObject, call, [...ANSWER, 'files']),
  );
  const lines = fresh.flatMap((call, at) => {
    const old = earlier[pairs[at] ?? -1];
    if (!old) return `added: ${show(call)}`;
    const inputs = changedInputs(old, call);
    const changes = [
      inputs.length > 0 && `given other input (${firstOf(inputs, INPUTS_SHOWN, '…').join(', ')})`,
      differs(old, call, ANSWER) ? 'answered differently' : differs(old, call, ['files']) && 'wrote other files',
    ].filter(Boolean);
    return changes.length > 0 ? `${changes.join(', and ')}: ${show(call)}` : [];
  });
  const kept = pairs.filter((position) => position !== undefined);
  const isKept = new Set(kept);
  const removed = earlier.flatMap((call, position) => (isKept.has(position) ? [] : `removed: ${show(call)}`));
  const moved = kept.flatMap((position, at) =>
    position < (kept[at - 1] ?? 0)
      ? `moved: ${show(earlier[position] as JsonObject)}, now after ${show(earlier[kept[at - 1] as number] as JsonObject)}`
      : [],
  );
  return [...lines, ...removed, ...moved];
}

function changedInputs(old: JsonObject, call: JsonObject): string[] {
  const changedIn = (table: string): string[] => {
    const [left, right] = [old[table] ?? {}, call[table] ?? {}] as [JsonObject, JsonObject];
    return Object.keys({ ...left, ...right }).filter((name) => differs(left, right, [name]));
  };
  return [
    ...(differs(old, call, ['cwd']) ? ['its folder'] : []),
    ...(differs(old, call, ['input']) ? ['stdin'] : []),
    ...changedIn('inputs')
      .filter((name) => (call.inputs as JsonObject | undefined)?.[name] !== 'folder found')
      .map((name) => `the file ${printable(name)}`),
    ...changedTracked(old, call),
    ...['env', 'variables'].flatMap(changedIn).map((name) => `the variable ${printable(name)}`),
  ];
}

function changedTracked(old: JsonObject, call: JsonObject): string[] {
  const [left, right] = [old, call].map(({ project }) => (project as JsonObject | undefined)?.tracked ?? []);
  if (!old.project || JSON.stringify(left) === JSON.stringify(right)) return [];
  if (!Array.isArray(left) || !Array.isArray(right)) return ['files that git tracks'];
  const lines = [...left, ...right].filter((line) => left.includes(line) !== right.includes(line)) as string[];
  return [...new Set(lines.map((line) => `the file ${printable(line.replace(/ \S+$/, ''))}`))];
}

function differs(left: JsonObject, right: JsonObject, names: readonly string[]): boolean {
  return names.some((name) => JSON.stringify(left[name]) !== JSON.stringify(right[name]));
}
