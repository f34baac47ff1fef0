import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { intercept } from 'cli-replay';
import { simpleGit } from 'simple-git';
import { expect, test, vi } from 'vitest';
import { filesIn, scratch } from '../../support/scratch.js';

async function workflow(recordings, mode) {
  const folder = scratch();
  using tool = intercept('git', recordings, { mode, placeholders: { REPOSITORY: folder } });
  const git = simpleGit(folder, { config: ['user.name=Test', 'user.email=test@example.com', 'commit.gpgsign=false'] });
  const results = [await git.init()];
  writeFileSync(join(folder, 'a.txt'), 'a');
  results.push(
    await git.status(),
    await git.add('a.txt'),
    await git.status(),
    await git.commit('first'),
    await git.status(),
    await git.log(),
  );
  tool.verify({ allUsed: true });
  return { folder, results: JSON.parse(JSON.stringify(results).replaceAll(folder, '<folder>')) };
}

test('a simple-git workflow records in one folder, and replays in another without git', async () => {
  const recordings = scratch();
  const recorded = await workflow(recordings, 'record');
  expect(recorded.results).toMatchObject([
    { path: '<folder>' },
    { not_added: ['a.txt'] },
    '',
    { staged: ['a.txt'] },
    { root: true },
    { files: [] },
    { total: 1 },
  ]);

  vi.stubEnv('PATH', '/nowhere');
  const replayed = await workflow(recordings, 'replay').finally(() => vi.unstubAllEnvs());
  expect(replayed.results).toEqual(recorded.results);
  expect(filesIn(replayed.folder)).toEqual(['a.txt']);
});
