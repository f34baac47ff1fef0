// A project that is a git repository, for the rule for a project's files.
import { execFileSync } from 'node:child_process';
import { takeFoldersForOld, writeFiles } from './scratch.js';
import { project } from './suite-harness.js';

/** Without the settings of this machine. */
export const gitIn =
  (cwd) =>
  (...args) =>
    execFileSync('git', args, {
      cwd,
      encoding: 'utf8',
      stdio: 'pipe',
      env: { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' },
    });

/** As `project`, with `tracked` added to git. `others` are ignored or untracked, as .gitignore has it. */
export function gitProject(tracked, others = {}) {
  takeFoldersForOld();
  const suite = project(tracked);
  const git = gitIn(suite.folder);
  git('init');
  git('add', '--force', '.');
  writeFiles(suite.folder, others);
  return {
    ...suite,
    git,
    write: (files) => writeFiles(suite.folder, files),
    /** Leaves what a fresh checkout has. */
    clean: () => git('clean', '-dfx', '-e', '__recordings__'),
  };
}
