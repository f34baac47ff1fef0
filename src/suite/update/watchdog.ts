// A process of its own, which tidies up after an `update` that was killed. Each line of its input says what there is
// to tidy now, and the input ends when `update` does.
import { removeFolder, stopRun } from './stop-run.js';

export interface Leftovers {
  folder: string;
  run?: { pid: number; events: string } | undefined;
}

let input = '';
process.stdin.setEncoding('utf8').on('data', (text) => {
  input += text;
});
process.stdin.on('close', async () => {
  const { folder, run } = JSON.parse(input.trim().split('\n').at(-1) as string) as Leftovers;
  if (run) await stopRun(run.pid, run.events, 'SIGTERM');
  removeFolder(folder);
});
