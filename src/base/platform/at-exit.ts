import { realProcess } from './builtins.js';
import type { Cancel } from './clock.js';

const tasks = new Set<() => void>();

/** Runs `task` if this process exits before the returned function is called. With no task, no listener is left. */
export function atExit(task: () => void): Cancel {
  if (tasks.size === 0) realProcess.on('exit', runTasks);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) realProcess.off('exit', runTasks);
  };
}

function runTasks(): void {
  for (const task of [...tasks]) task();
}
