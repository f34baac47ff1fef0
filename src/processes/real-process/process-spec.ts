import type { LaunchSpec } from './real-child.js';

/**
 * 'pipe' is Node's socket, and 'real-pipe' is what a shell would give. 'shared-pipe' is a real pipe that the tool reads,
 * whose source yields, after the exit, what the tool left unread.
 */
export type StdioEntry = 'pipe' | 'real-pipe' | 'shared-pipe' | 'ignore' | 'ipc' | number;
export type ProcessSpec = Omit<LaunchSpec, 'stdio'> & { stdio: StdioEntry[] };

export function isRealPipe(entry: StdioEntry | undefined): entry is 'real-pipe' | 'shared-pipe' {
  return entry === 'real-pipe' || entry === 'shared-pipe';
}
