const assert = require('node:assert');
const { execFileSync } = require('node:child_process');
const { mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const AUTHOR = ['-c', 'user.name=A', '-c', 'user.email=a@a.test'];

for (let count = 0; count < 200; count++) {
  it(`releases version ${count}`, () => {
    const cwd = mkdtempSync(join(tmpdir(), 'repo-'));
    const git = (...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });
    git('init', '-b', 'main');
    writeFileSync(join(cwd, 'version.txt'), `${count}\n`);
    git('add', '.');
    git(...AUTHOR, 'commit', '-m', `Release ${count}`);
    git('tag', `v${count}`);
    assert.equal(git('status', '--porcelain'), '');
    assert.equal(git('log', '--format=%s'), `Release ${count}\n`);
    rmSync(cwd, { recursive: true });
  });
}
