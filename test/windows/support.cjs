const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { test } = require('node:test');
const { intercept, restoreAll } = require('cli-replay');

const script = path.join(__dirname, 'tool.cjs');
const bin = path.join(__dirname, 'Program Files (x86)', 'bin');
fs.mkdirSync(bin, { recursive: true });
for (const name of ['tool.cmd', 'old.bat'])
  fs.writeFileSync(path.join(bin, name), `@"${process.execPath}" "${script}" %*\r\n`);
fs.copyFileSync(process.execPath, path.join(bin, 'program.exe'));
process.env.PATH = `${bin};${process.env.PATH}`;
process.env.TOOL_LOG = path.join(__dirname, 'runs.log');
fs.writeFileSync(process.env.TOOL_LOG, '');

const scratch = () => fs.mkdtempSync(path.join(os.tmpdir(), 'test-'));
const realRuns = () => fs.readFileSync(process.env.TOOL_LOG, 'utf8').length;
const next = (emitter, name) => new Promise((resolve) => emitter.once(name, (...details) => resolve(details)));
const summary = ({ status, signal, stdout, stderr, error }) => ({
  status,
  signal,
  stdout: String(stdout),
  stderr: String(stderr),
  code: error?.code,
});

async function watch(child) {
  const [stdout, stderr, [status, signal]] = await Promise.all([
    child.stdout?.toArray(),
    child.stderr?.toArray(),
    next(child, 'close'),
  ]);
  return summary({ status, signal, stdout: stdout && Buffer.concat(stdout), stderr: stderr && Buffer.concat(stderr) });
}

/** Runs `observe` for real, in each of `modes`, and replayed. What it returns must be equal each time. */
function scenario(name, observe, { command = 'tool', modes = ['record'], expected, ...options } = {}) {
  test(name, async (t) => {
    t.after(restoreAll);
    const real = await observe(scratch());
    if (expected) assert.match(JSON.stringify(real), expected);
    const folder = scratch();
    for (const mode of [...modes, 'replay']) {
      const before = realRuns();
      const interceptor = intercept(command, folder, { ...options, mode });
      assert.deepEqual({ [mode]: await observe(scratch()) }, { [mode]: real });
      interceptor.verify();
      interceptor.restore();
      assert.notEqual(interceptor.calls.length, 0, 'calls');
      if (mode === 'replay') assert.equal(realRuns(), before, 'real runs during replay');
    }
  });
}

module.exports = { bin, next, realRuns, scenario, scratch, script, summary, watch };
