import { exec, execFileSync, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import { intercept } from 'cli-replay';

const md5sum = intercept('md5sum', new URL('../../fixtures/md5sum', import.meta.url));

console.log('Replayed. None of these files exists, and no md5sum starts.');
console.log('\n$ md5sum --binary big-file.bin');
console.log(execFileSync('md5sum', ['--binary', 'big-file.bin'], { encoding: 'utf8' }).trimEnd());

console.log('\n$ md5sum --text missing-file.txt');
const failed = spawnSync('md5sum', ['--text', 'missing-file.txt'], { encoding: 'utf8' });
console.log(`${failed.stderr}(exit ${failed.status})`);

console.log('\n$ md5sum --check file-list.txt');
console.log((await promisify(exec)('md5sum --check file-list.txt')).stdout.trimEnd());

console.log('\nA miss fails the call, and says what to do.\n\n$ md5sum --binary other-file.bin');
console.log(spawnSync('md5sum', ['--binary', 'other-file.bin']).error?.message);

console.log('\nEvery other command runs for real.\n\n$ node --version');
console.log(execFileSync(process.execPath, ['--version'], { encoding: 'utf8' }).trimEnd());

md5sum.restore();
console.log(`\nmd5sum was called ${md5sum.calls.length} times.`);
