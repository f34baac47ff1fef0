// A project may have two releases installed, one of them through a dependency. They share one registry.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeFiles } from '../support/scratch.js';
import { COMMIT_OF_0_4_0, hasCommit, useEarlierRelease } from './earlier-release.js';
import { sh } from './install.js';
import { newProject } from './project.js';

describe.runIf(hasCommit(COMMIT_OF_0_4_0))('beside a copy of 0.4.0', () => {
  const earlier = useEarlierRelease();

  // The newest interceptor routes every call, so each copy has to take each part.
  describe.for([
    ['0.4.0 first', ['EARLIER', "'cli-replay'"]],
    ['0.4.0 last', ["'cli-replay'", 'EARLIER']],
  ])('%s', ([, order]) => {
    function projectWith(source) {
      const project = newProject();
      writeFiles(project, {
        'a.cjs': `const EARLIER = ${JSON.stringify(join(earlier.folder, 'dist/index.cjs'))};
          const [first, last] = [${order}].map((name) => require(name));
          const cp = require('node:child_process'), run = (line) => String(cp.execSync(line)).trim();
          ${source}`,
      });
      return project;
    }

    test('each answers its command, in one line and through stubs, and either restores both', () => {
      const project = projectWith(`
        first.intercept('md5sum', 'fixtures/md5sum', { onPath: true });
        last.intercept('uname').on([], { stdout: 'mine\\n' });
        console.log(run('uname && md5sum --binary big-file.bin').slice(0, 9));
        console.log(run('for turn in 1; do uname; done | cat'), run('echo md5sum --binary big-file.bin | sh').slice(0, 4));
        const block = last.blockRealCommands();
        console.log(cp.spawnSync('true').error.code);
        first.restoreAll();
        console.log(run('uname') !== 'mine');`);
      expect(sh('node a.cjs', project)).toEqual({
        status: 0,
        output: 'mine\nf4c0\nmine f4c0\nERR_CLI_REPLAY_BLOCKED\ntrue\n',
      });
    });

    test("each one's answer reaches the file of a redirection", () => {
      const project = projectWith(`
        first.intercept('one').otherwise({ stdout: 'a' });
        last.intercept('two').otherwise({ stdout: 'b' });
        console.log(run('one > out') + run('two >> out && one >> out'), run('cat out'));`);
      expect(sh('node a.cjs', project)).toEqual({ status: 0, output: ' aba\n' });
    });

    test("one's interceptor passes through to the other's suite, and shows its calls", () => {
      const project = projectWith(`
        first.interceptSuite(['od'], { strict: true });
        last.intercept('od', { mode: 'replay', onMiss: 'passthrough' }).on(['own'], { stdout: 'own' });
        console.log(run('od own'), run('od -An -N8 /dev/urandom'), last.interceptorOf('od').calls.length);`);
      const recorded = sh('CLI_REPLAY_MODE=record node a.cjs 2>/dev/null', project);
      expect(recorded.output).toMatch(/^own [\d ]+ 1\n$/);
      expect(sh('node a.cjs 2>/dev/null', project)).toEqual(recorded);
    });

    test("one's answer holds a value that only the other's calls have shown", () => {
      const project = projectWith(`
        const folder = require('node:fs').mkdtempSync(require('node:os').tmpdir() + '/job-');
        require('node:fs').writeFileSync('note', folder);
        first.intercept('echo', 'echo');
        last.intercept('cat', 'cat');
        cp.execFileSync('echo', [folder]);
        console.log(String(cp.execFileSync('cat', ['note'])) === folder);
        first.restoreAll();
        require('node:fs').rmdirSync(folder);`);
      expect(sh('CLI_REPLAY_MODE=record node a.cjs 2>/dev/null && node a.cjs', project)).toEqual({
        status: 0,
        output: 'true\ntrue\n',
      });
    });
  });
});
