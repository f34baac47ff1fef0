import { findProgram } from '../../base/model/find-program.js';
import { changeEnvironment, toEnvironment } from '../../base/model/invocation.js';
import { realProcess } from '../../base/platform/builtins.js';
import { dirname } from '../../base/platform/path.js';
import { stubRoot } from '../../base/platform/stub-root.js';
import { spawnSyncForReal } from '../../processes/real-process/real-child.js';

/** A test may have set these for a repository of its own. */
const OTHER_REPOSITORY = ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_INDEX_FILE'];

/** What the real git prints in this folder. Undefined if it is absent, or fails. */
export function askGit(folder: string, args: readonly string[]): string | undefined {
  const env = changeEnvironment(toEnvironment(realProcess.env), {}, OTHER_REPOSITORY);
  const git = findProgram('git', env, dirname(realProcess.execPath), stubRoot.path);
  // A monitor would be left running.
  const settings = ['-c', 'core.quotePath=false', '-c', 'core.fsmonitor='];
  const { stdout, ending } = (git && spawnSyncForReal(git, [...settings, ...args], { cwd: folder, env })) || {};
  return ending && 'exitCode' in ending && ending.exitCode === 0 ? stdout : undefined;
}
