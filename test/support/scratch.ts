import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { nextFileTime, onFileClock } from '../../src/base/platform/file-clock.js';
import { KnownFolders } from '../../src/replay/values/known-folders.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const md5sumFixture = join(root, 'fixtures/md5sum');

/** A folder that goes when the test ends. */
export function scratch(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'cli-replay-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    writeFileSync(join(folder, name), isRaw ? content : JSON.stringify(content, null, 2));
  }
}

/** The folders of a project that a test makes would otherwise count as the run's own, being newer than the process. */
export function takeFoldersForOld() {
  const spy = vi.spyOn(KnownFolders.prototype, 'isScratch').mockImplementation(function (path) {
    return this.isTemporary(path);
  });
  onTestFinished(() => spy.mockRestore());
}

/** Waits until a write counts as later than all that came before. The clock of files lags, and goes in ticks. */
export function letFileClockPass() {
  const present = onFileClock() + 1;
  while (nextFileTime() <= present);
}

/** As a person or an earlier run left them, some time before this one. */
export function leave(folder, files) {
  writeFiles(folder, files);
  for (const name of Object.keys(files)) utimesSync(join(folder, name), 1e9, 1e9);
}

/** A hand-written directory. In an entry, `out` and `err` are the contents of its files. */
export function directory(commands, { files = {}, withInput = {}, meta = {} } = {}) {
  const outputs = {};
  let count = 0;
  const toJson = ({ out = '', err = '', ...entry }) => {
    const name = entry.name ?? `entry-${++count}`;
    Object.assign(outputs, { [`responses/${name}/output`]: out, [`responses/${name}/error_output`]: err });
    for (const list of ['sequence', 'variants']) if (entry[list]) entry[list] = entry[list].map(toJson);
    return { exit_status: 0, stdout: 'output', stderr: 'error_output', name, ...entry };
  };
  const mapValues = (object, map) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));
  const index = {
    meta: { response_dir: './responses', ...meta },
    commands: mapValues(commands, toJson),
    commands_with_input: mapValues(withInput, (table) => mapValues(table, toJson)),
  };
  return scratch({ 'response-directory.json': index, ...outputs, ...files });
}

export function readIndex(folder) {
  return JSON.parse(readFileSync(join(folder, 'response-directory.json'), 'utf8'));
}

export function filesIn(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.isFile())
    .sort();
}

/** Differs after any file has been written, even with the same bytes. */
export function fingerprint(folder) {
  return filesIn(folder).map((name) => {
    const { ino, mtimeMs } = statSync(join(folder, name));
    return [name, ino, mtimeMs, readFileSync(join(folder, name), 'latin1')];
  });
}
