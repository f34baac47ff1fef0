// `node first-call.cjs <case> <checkout> <folder>` prints the microseconds from `require` to the first call's result.
// child_process is loaded inside that time, as the library needs it first.
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

const [name, checkout, folder] = process.argv.slice(2);
const start = process.hrtime.bigint();
const { intercept, interceptSuite } = require(join(checkout, 'dist/index.cjs'));
const { execFile, execFileSync, execSync } = require('node:child_process');

function end(output, expected) {
  const elapsed = Number(process.hrtime.bigint() - start) / 1000;
  if (String(output) !== expected) throw new Error(`the call printed ${JSON.stringify(String(output))}`);
  console.log(elapsed);
}

const answerInCode = () => intercept('git').on(['branch'], { stdout: 'main\n' });

const cases = {
  sync() {
    answerInCode();
    end(execFileSync('git', ['branch']), 'main\n');
  },
  async() {
    answerInCode();
    execFile('git', ['branch'], (_error, stdout) => end(stdout, 'main\n'));
  },
  line() {
    answerInCode();
    end(execSync('git branch'), 'main\n');
  },
  directory() {
    intercept('md5sum', join(folder, 'entries-10'));
    end(execFileSync('md5sum', ['--binary', 'small.bin']), 'd41d8cd98f00b204e9800998ecf8427e *small.bin\n');
  },
  suite() {
    interceptSuite(['echo'], { strict: true });
    end(execFileSync('echo', ['a']), 'a\n');
  },
  suiteWithFiles() {
    interceptSuite(['cp'], { strict: true });
    const cwd = mkdtempSync(join(folder, 'job-'));
    writeFileSync(join(cwd, 'in.txt'), 'a\n');
    execFileSync('cp', ['in.txt', 'out.txt'], { cwd });
    end(readFileSync(join(cwd, 'out.txt')), 'a\n');
    rmSync(cwd, { recursive: true });
  },
};
cases[name]();
