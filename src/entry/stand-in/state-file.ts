import { checkKeys, expected, isObject, isStringList } from '../../base/model/usage.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { isInside, statOf, tolerate } from '../../base/platform/files.js';
import { dirname, isAbsolute, join, relative, resolve } from '../../base/platform/path.js';
import { updateJsonFile } from '../../record/write/update-json.js';
import { type JsonObject, parseJson, readJsonFile } from '../../replay/directory/json.js';
import { absolutePath, STATE_NAME, sourceFile } from '../../replay/directory/locate.js';
import { parseStateConfig, type StateList, stateAt } from '../../replay/directory/state-config.js';

export function openStateFile(source: string | URL, options: { create?: boolean }): string {
  checkKeys(options, ['create'], 'option');
  const path = absolutePath(source, 'the state config');
  const isFolder = statOf(path)?.isDirectory() ?? !/\.jsonc?$/i.test(path);
  const file = isFolder ? join(path, STATE_NAME) : path;
  if (options.create && !statOf(file)) {
    updateJsonFile(file, ({ document, save }) => {
      if (document === undefined) save({ iteration: 0, 'max-iterations': 0, 'state-list': [] });
    });
  }
  readStateFile(file);
  return file;
}

export function readStateFile(file: string): StateList {
  return parseStateConfig(parseJson(readJsonFile(file).bytes, file), file, workingDirectory());
}

export function addState(
  file: string,
  index: string | URL,
  env: { set?: Record<string, string>; pop?: readonly string[] },
): void {
  checkKeys(env, ['set', 'pop'], 'option');
  const { set = {}, pop = [] } = env;
  if (!isObject(set) || !isStringList(Object.values(set))) throw expected('"set"', 'an object of strings', set);
  if (!isStringList(pop)) throw expected('"pop"', 'a list of variable names', pop);
  // The Python package needs the index itself, and not its folder.
  const target = sourceFile(absolutePath(index, 'the response directory'));
  change(file, (document, { states }) => {
    const path = relative(startOfPaths(file, document, target), target).replaceAll('\\', '/');
    (document['state-list'] as unknown[]).push({ 'response-directory': path, 'env-vars': { set, pop } });
    document['max-iterations'] = states.length + 1;
  });
}

/**
 * The Python package reads every path from the folder in which it runs, so a new one starts where the config's first
 * does, or where the index's own response folder does. Otherwise it is the config's folder, and the two can move together.
 */
function startOfPaths(file: string, document: JsonObject, index: string): string {
  const first = (document['state-list'] as JsonObject[])[0]?.['response-directory'];
  const meta = tolerate(
    'ERR_CLI_REPLAY_',
    () => parseJson(readJsonFile(index).bytes, index) as { meta?: JsonObject } | null,
  )?.meta;
  const [written, owner] = first === undefined ? [meta?.response_dir, index] : [first, file];
  const above = (folder: string): string[] =>
    folder === dirname(folder) ? [folder] : [folder, ...above(dirname(folder))];
  const start =
    typeof written === 'string' &&
    !isAbsolute(written) &&
    above(dirname(owner)).find((folder) => statOf(resolve(folder, written)));
  return start && isInside(start, file) ? start : dirname(file);
}

export function resetState(file: string): void {
  change(file, (document) => Object.assign(document, { iteration: 0 }));
}

export function advanceState(file: string): void {
  change(file, (document, config) => {
    stateAt(config, config.iteration + 1);
    document.iteration = config.iteration + 1;
  });
}

function change(file: string, edit: (document: JsonObject, config: StateList) => void): void {
  updateJsonFile(file, ({ document, save }) => {
    edit(document as JsonObject, parseStateConfig(document, file, workingDirectory()));
    save(document);
  });
}
