// What must work in every runner. The references are taken before any set-up.
const assert = require('node:assert/strict');
const { exec, execFile, execFileSync, execSync, spawn, spawnSync } = require('node:child_process');
const { mkdtempSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');

const run = promisify(exec);
const runFile = promisify(execFile);
const ARGS = ['--binary', 'big-file.bin'];
const HASH = 'f4c014ae60f420d90c2b52f4969f8d99 *big-file.bin\n';
const HOUR = 3_600_000;

/** `clock` is the runner's own fake timers: `{ install, tick, uninstall }`. */
module.exports = function addChecks(test, { intercept, restoreAll }, clock) {
  const check = (name, faked, body) =>
    test(`${name}, fake timers ${faked ? 'on' : 'off'}`, async () => {
      if (faked) clock.install();
      try {
        await body();
      } finally {
        if (faked) clock.uninstall();
        restoreAll();
      }
    });

  for (const faked of [false, true]) {
    check('all six functions replay', faked, async () => {
      const md5sum = intercept('md5sum', join(__dirname, 'fixtures/md5sum'));
      const outputs = [
        (await spawn('md5sum', ARGS).stdout.toArray()).join(''),
        (await run(`md5sum ${ARGS.join(' ')}`)).stdout,
        (await runFile('md5sum', ARGS)).stdout,
        spawnSync('md5sum', ARGS).stdout,
        execSync(`md5sum ${ARGS.join(' ')}`),
        execFileSync('md5sum', ARGS),
      ];
      assert.deepEqual(outputs.map(String), Array(6).fill(HASH));
      assert.equal(md5sum.spy.callCount, 6);
    });

    check('a miss is loud, and other commands run', faked, async () => {
      const md5sum = intercept('md5sum', join(__dirname, 'fixtures/md5sum'));
      await assert.rejects(runFile('md5sum', ['other']), { code: 'ERR_CLI_REPLAY_MISS' });
      assert.throws(() => md5sum.verify(), { code: 'ERR_CLI_REPLAY_MISS' });
      assert.equal((await run('echo real')).stdout, 'real\n');
    });

    check('whole lines and recording', faked, async () => {
      const folder = mkdtempSync(join(__dirname, 'recorded-'));
      const calls = async () => [
        (await run('od -N8 -An -x /dev/urandom | cat')).stdout,
        String(execSync('od -N4 -An /dev/urandom | cat')),
      ];
      const recorder = intercept('od', folder, { mode: 'record' });
      const recorded = await calls();
      recorder.restore();
      intercept('od', folder);
      assert.deepEqual(await calls(), recorded);
    });
  }

  check('an hour passes at once', true, async () => {
    intercept('backup').on([], { stdout: 'started', delay: HOUR });
    const [whole, cut] = [runFile('backup'), runFile('backup', { timeout: HOUR / 2 })];
    clock.tick(1);
    clock.tick(HOUR);
    await assert.rejects(cut, { signal: 'SIGTERM', stdout: 'started' });
    assert.equal((await whole).stdout, 'started');
  });
};
