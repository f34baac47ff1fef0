// Loaded into each Node process that a test on a moved clock starts. The file is read anew, since calls put the clock forward.

import { readFileSync, statSync } from 'node:fs';
import { moveDate, moveFileTimes } from '../../base/platform/move-time.js';

type State = [offset: number, files?: [since: number, offset: number] | null];

const file = process.env.CLI_REPLAY_CLOCK;
let state: State = [0];

function read(path: string): State {
  try {
    state = JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    // The test has ended, and the clock goes on as it was.
  }
  return state;
}

if (file) {
  const [, files] = read(file);
  if (files) moveFileTimes(statSync(process.execPath), ...files);
  moveDate(() => read(file)[0]);
}
