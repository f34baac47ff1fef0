// What the manuals of earlier releases taught must keep working. Their pages come from git, so a shallow clone skips this.
import { spawnSync } from 'node:child_process';
import { describe, test } from 'vitest';
import { root } from '../support/scratch.js';
import { COMMIT_OF_0_4_0, hasCommit, useEarlierRelease } from './earlier-release.js';
import { blocksOf, RECORDS, runSnippets } from './snippets.js';

const IN_BOTH = ['api', 'changing-values', 'command', 'format', 'recording', 'runners', 'shell-lines', 'suites'];
const git = (...args) => spawnSync('git', args, { cwd: root, encoding: 'utf8' });

describe.for([
  ['0.2.0', 'd7fbb04', [...IN_BOTH, 'on-path']],
  ['0.3.0', '2f0a2cf', [...IN_BOTH, 'secrets', 'strict', 'update']],
])('the manual of %s', ([version, commit, names]) => {
  test.for(['README.md', ...names.map((name) => `docs/${name}.md`)])('%s', (page, { skip, expect }) => {
    skip(!hasCommit(commit), `this checkout lacks the commit ${commit}`);
    const { stdout } = git('show', `${commit}:${page}`);
    expect(stdout).toContain('```');
    // One page of 0.2.0 prints a new index, where later formats have one more key.
    const key = version === '0.2.0' ? '        "after": [],\n' : '';
    const withKey = stdout.replace(/(?<="cwd": .*\n)(?= +"exit_status")/, key);
    // A message now has the command itself where 0.3.0 had these words.
    runSnippets(withKey.replace(/(?<=needs updating: .*)<your test command>/, '…'));
  });
});

describe.runIf(hasCommit(COMMIT_OF_0_4_0))('the manual of 0.4.0', () => {
  const earlier = useEarlierRelease();
  const names = git('ls-tree', '--name-only', COMMIT_OF_0_4_0, 'README.md', 'docs/').stdout.match(/.*\.md$/gm) ?? [];
  const pages = names.map((name) => [name, git('show', `${COMMIT_OF_0_4_0}:${name}`).stdout]);
  const withBlock = (pattern) => pages.filter(([, text]) => blocksOf(text).some(([block]) => pattern.test(block)));

  test.for(withBlock(/./))('%s', ([, text]) => runSnippets(text));
  test.for(withBlock(RECORDS))('%s, with the recordings of 0.4.0', ([, text]) =>
    runSnippets(text, { recordWith: earlier.modules }),
  );
});
