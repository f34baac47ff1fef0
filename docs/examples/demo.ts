import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { intercept } from 'cli-replay';

const here = (path: string) => new URL(path, import.meta.url);
const project = mkdtempSync(join(tmpdir(), 'cli-replay-demo-'));
copyFileSync(here('demo-suite/checksum.test.mjs'), join(project, 'checksum.test.mjs'));

function runSuite(env: Record<string, string>) {
  const setup = ['--import', import.meta.resolve('tsx'), '--import', here('demo-suite/setup.ts').href];
  execFileSync(process.execPath, [...setup, '--test-reporter', 'spec', 'checksum.test.mjs'], {
    cwd: project,
    env: { ...process.env, TSX_TSCONFIG_PATH: fileURLToPath(here('../../tsconfig.json')), ...env },
    stdio: 'inherit',
  });
}

try {
  console.log("1. Two tests, recorded from the real tool. The set-up is interceptSuite(['md5sum']).\n");
  runSuite({ CLI_REPLAY_MODE: 'record' });
  console.log(`\n${readFileSync(join(project, '__recordings__/checksum.test-mjs.json'), 'utf8')}`);
  console.log('2. The same tests, with nothing on PATH.\n');
  runSuite({ CLI_REPLAY_MODE: 'replay', PATH: project });
} finally {
  rmSync(project, { recursive: true });
}

console.log("\n3. One command from a directory, with intercept('md5sum', dir). No such file exists.");
const md5sum = intercept('md5sum', here('../../fixtures/md5sum'), { mode: 'replay' });
console.log('\n$ md5sum --binary big-file.bin');
console.log(execFileSync('md5sum', ['--binary', 'big-file.bin'], { encoding: 'utf8' }).trimEnd());

console.log('\n4. A miss fails the call, and says what to do.\n\n$ md5sum --binary other-file.bin');
console.log(spawnSync('md5sum', ['--binary', 'other-file.bin']).error?.message);
md5sum.restore();
