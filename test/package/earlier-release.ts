// 0.4.0, built from git. A shallow clone lacks its commit, and skips the tests that need it.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, inject } from 'vitest';
import { root } from '../support/scratch.js';
import { sh } from './install.js';

export const COMMIT_OF_0_4_0 = 'e54cb5a';

export const hasCommit = (commit) =>
  spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: root }).status === 0;

/** `folder` is the package, and `modules` a node_modules that has it in place of today's. Both are set before the first test. */
export function useEarlierRelease() {
  const release = { folder: '', modules: '' };
  beforeAll(() => {
    release.folder = realpathSync(mkdtempSync(join(tmpdir(), 'cli-replay-earlier-')));
    release.modules = join(release.folder, 'project/node_modules');
    symlinkSync(join(root, 'node_modules'), join(release.folder, 'node_modules'));
    const built = sh(`git -C '${root}' archive ${COMMIT_OF_0_4_0} | tar -x && npm run build`, release.folder);
    expect(built).toMatchObject({ status: 0 });
    linkAll(inject('modules'), release.modules, release.folder);
    linkAll(join(inject('modules'), '.bin'), join(release.modules, '.bin'), join(release.folder, 'dist/cli.cjs'));
    return () => rmSync(release.folder, { recursive: true });
  }, 300_000);
  return release;
}

function linkAll(from, to, ours) {
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from).filter((each) => each !== '.bin'))
    symlinkSync(name === 'cli-replay' ? ours : join(from, name), join(to, name));
}
