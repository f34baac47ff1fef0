const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { realRuns } = require('./support.cjs');

const cli = path.join(path.dirname(require.resolve('cli-replay/package.json')), 'dist', 'cli.cjs');
const FILES = {
  'setup.cjs': "require('cli-replay/node-test').interceptSuite(['tool'], { strict: true });",
  'a.test.cjs': `const assert = require('node:assert'), cp = require('node:child_process'), fs = require('node:fs');
    require('node:test')('tags', () => {
      const [cwd, id] = [fs.mkdtempSync(require('node:os').tmpdir() + '/job-'), require('node:crypto').randomInt(1e8, 1e9)];
      fs.writeFileSync(cwd + '/note.txt', process.env.NOTE ?? 'first');
      assert.equal(JSON.parse(cp.execSync('tool args tag-' + id, { cwd }))[0], 'tag-' + id);
    });`,
  // As npm and npx are there.
  'run tests.cmd': `@"${process.execPath}" %*\r\n`,
};

test('the other programs in the folder of the tool go on working', (t) => {
  const cwd = fs.mkdtempSync(path.join(__dirname, 'suite-'));
  t.after(() => fs.rmSync(cwd, { recursive: true }));
  const source = `const assert = require('node:assert'), cp = require('node:child_process');
    require('node:test')('asks', () => {
      cp.execSync('tool args a');
      assert.match(String(cp.execFileSync('program', ['-p', 'process.execPath'])), /Program Files/);
      assert.match(String(cp.execSync('old args b')), /"b"/);
    });`;
  for (const [name, text] of Object.entries({ ...FILES, 'a.test.cjs': source }))
    fs.writeFileSync(path.join(cwd, name), text);
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  const command = [cli, 'update', '--', process.execPath, '-r', './setup.cjs', 'a.test.cjs'];
  const { status, stdout } = spawnSync(process.execPath, command, { cwd, env, encoding: 'utf8' });
  assert.equal(status, 0, stdout);
  assert.match(stdout, /Recorded 1 test/);
});

test('update hides the tool in the worker threads of ava, where the variable is spelt Path', (t) => {
  const cwd = fs.mkdtempSync(path.join(__dirname, 'suite-'));
  t.after(() => fs.rmSync(cwd, { recursive: true }));
  const files = {
    'package.json': '{ "ava": { "require": ["./setup.cjs"], "timeout": "5m" } }',
    'setup.cjs': "require('cli-replay/ava').interceptSuite(['tool']);",
    'a.test.cjs': `const { execSync } = require('node:child_process');
      require('ava')('asks', (t) => t.truthy(execSync('tool args seen') + execSync('unseen')));`,
    'unseen.cmd': '@tool args unseen\r\n',
  };
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(cwd, name), text);
  const { NODE_TEST_CONTEXT: _, PATH, Path = PATH, ...others } = process.env;
  const ava = path.join(__dirname, 'node_modules/ava/entrypoints/cli.mjs');
  const update = () =>
    spawnSync(process.execPath, [cli, 'update', '--all', '--', process.execPath, ava], {
      cwd,
      env: { ...others, Path },
      encoding: 'utf8',
    });

  const unseen = update();
  assert.equal(unseen.status, 1, unseen.stdout);
  assert.match(unseen.stdout, /onPath: true/);

  fs.writeFileSync(path.join(cwd, 'setup.cjs'), files['setup.cjs'].replace(']', '], { onPath: true }'));
  const seen = update();
  assert.equal(seen.status, 0, seen.stdout);
});

test('update starts a batch file, learns a value, and leaves a recording that strict checks', (t) => {
  const cwd = fs.mkdtempSync(path.join(__dirname, 'suite-'));
  t.after(() => fs.rmSync(cwd, { recursive: true }));
  for (const [name, text] of Object.entries(FILES)) fs.writeFileSync(path.join(cwd, name), text);
  const { NODE_TEST_CONTEXT: _, ...env } = process.env;
  const node = (args, more) => spawnSync(process.execPath, args, { cwd, env: { ...env, ...more }, encoding: 'utf8' });
  const [tests, before] = [['-r', './setup.cjs', 'a.test.cjs'], realRuns()];

  const { status, stdout, stderr } = node([cli, 'update', '--', path.join(cwd, 'run tests.cmd'), ...tests]);
  assert.match(stdout + stderr, /Recorded 1 test.*tag-\{\{\$NUMBER\}\}.*pass without the real tool/s);
  assert.deepEqual([status, node(tests).status], [0, 0]);
  assert.match(node(tests, { NOTE: 'second' }).stdout, /the file note.txt has other content/);
  assert.equal(realRuns(), before + 'ran\n'.length);
});
