// `across.cjs record|replay <folder>`: the same calls, recorded on one system and replayed on the other.
const assert = require('node:assert/strict');
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { intercept } = require('cli-replay');

const [mode, recordings] = process.argv.slice(2);
const given = path.resolve(`given-${process.pid}`);
const node = intercept('node', recordings, { mode, files: 'auto', placeholders: { D: given } });
const tool = path.join(__dirname, 'tool.cjs');
const temporary = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), 'job-')));
fs.mkdirSync(given);

for (const folder of [temporary, given]) {
  const file = path.join(folder, 'out', 'made.txt');
  const [printed, json] = execFileSync(process.execPath, [tool, 'make', file], { cwd: folder, encoding: 'utf8' }).split(
    '\n',
  );
  assert.deepEqual([printed, fs.readFileSync(file, 'utf8')], [file, folder]);
  // A value that is given is found only as its exact bytes, and JSON doubles the backslashes.
  if (folder === temporary) assert.equal(JSON.parse(json).file, file);
}
if (recordings === 'from-linux') {
  assert.equal(spawnSync(process.execPath, [tool, 'die']).signal, 'SIGHUP');
  execFileSync(process.execPath, [tool, 'odd'], { cwd: temporary });
  const possible = ['Case', 'out', 'plain'];
  assert.deepEqual(
    fs.readdirSync(temporary).sort(),
    (mode === 'record' ? [...possible, 'a:b', 'aux.c', 'case'] : possible).sort(),
  );
}
node.verify();
node.restore();
fs.rmSync(temporary, { recursive: true });
console.log(`${mode} ${recordings} on ${process.platform}: passed`);
