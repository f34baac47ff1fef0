// `npm run bench`, or `npm run bench -- speed` for one section. Prints each figure, with its target and whether that is met.
// Each subject runs in its own process, and the subjects take turns. A figure for one call is the median of 50 ms batches over a
// second, after a second of warm-up, in the best of five rounds. Lines and suites are the best of three, loading of 31, start-up
// of 61, 256 MiB of seven, and opening an index of five; the rest are single runs. Every call's output is checked.
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CommandInvocation, ResponseDirectory } from 'cli-replay';
import { rolldown } from 'rolldown';

const root = fileURLToPath(new URL('../..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'cli-replay-bench-'));
const ROUNDS = 5;
// Extra certificates would add tens of milliseconds to every Node that starts.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
const node = (args, cwd = root) => execFileSync(process.execPath, args, { cwd, env, encoding: 'utf8' });
const once = (name, subject, size = '', checkout = root) =>
  Number(
    node(['--expose-gc', '--no-deprecation', join(folder, 'cases.mjs'), name, subject, folder, String(size)], checkout),
  );

/** Takes turns, so that a slow minute falls on every subject alike. The best round counts, as noise only adds. */
function sideBySide(measurements, rounds = ROUNDS) {
  const results = Array.from({ length: rounds }, () => measurements.map((measure) => measure()));
  return measurements.map((_, index) => Math.min(...results.map((round) => round[index])));
}

const time = (microseconds) => {
  if (microseconds >= 1e6) return `${(microseconds / 1e6).toFixed(2)} s`;
  return microseconds >= 1e3
    ? `${(microseconds / 1e3).toFixed(microseconds >= 1e5 ? 0 : 2)} ms`
    : `${microseconds.toFixed(1)} µs`;
};
const times = (ratio) => `${ratio.toFixed(ratio < 10 ? 2 : 1)}×`;
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const header = (...cells) => {
  console.log();
  row(...cells);
  row(...cells.map(() => '---'));
};
const verdict = (met) => (met ? 'met' : '**missed**');

async function prepare() {
  // Plain JavaScript, so that no loader runs in the measured processes.
  const bundle = await rolldown({ input: join(root, 'test/bench/cases.ts'), platform: 'node' });
  await bundle.write({ file: join(folder, 'cases.mjs') });
  writeFileSync(join(folder, 'small.bin'), '');
  for (const count of [10, 1000, 10_000]) {
    const directory = new ResponseDirectory(join(folder, `entries-${count}`), { create: true });
    for (let entry = 0; entry < count; entry++) {
      const file = entry === 0 ? 'small.bin' : `file-${entry}.bin`;
      directory.addCommandInvocation(
        new CommandInvocation({ args: ['--binary', file], output: `d41d8cd98f00b204e9800998ecf8427e *${file}\n` }),
      );
    }
    directory.save();
  }
  node([join(root, 'dist/cli.cjs'), 'shim', join(folder, 'entries-10'), join(folder, 'bin/md5sum')]);
}

function speed() {
  const subjects = ['cli-replay', 'real', 'stand-in', 'spawk', 'mock-spawn', 'floor'];
  const results = {};
  header('one call', ...subjects);
  for (const form of ['spawn', 'exec', 'spawnSync', 'execFileSync', 'execSync']) {
    const able = subjects.filter((subject) => form === 'spawn' || !['spawk', 'mock-spawn'].includes(subject));
    const measured = sideBySide(able.map((subject) => () => once(form, subject)));
    results[form] = Object.fromEntries(able.map((subject, index) => [subject, measured[index]]));
    row(form, ...subjects.map((subject) => (subject in results[form] ? time(results[form][subject]) : 'not offered')));
  }

  header('case', 'target', 'measured', '');
  for (const [form, { real, floor, spawk, 'cli-replay': ours }] of Object.entries(results)) {
    const least = form.endsWith('Sync') ? 30 : 20;
    row(form, `at least ${least}× as fast as real`, times(real / ours), verdict(real / ours >= least));
    if (spawk) row(form, 'at least 5× as fast as spawk', times(spawk / ours), verdict(spawk / ours >= 5));
    if (form.endsWith('Sync')) row(form, 'within 1.3× the floor', times(ours / floor), verdict(ours / floor <= 1.3));
  }
  const { real } = results.spawnSync;
  const added = Math.max(0, once('passThrough', 'cli-replay'));
  row(
    'a command that passes through',
    'under 2% added',
    `${time(added)}, ${((100 * added) / real).toFixed(2)}%`,
    verdict(added / real < 0.02),
  );
  const [few, many] = sideBySide([10, 10_000].map((size) => () => once('lookup', 'cli-replay', size)));
  row('a call among 10,000 entries', 'within 1.2× that among 10', times(many / few), verdict(many / few <= 1.2));
  const setUp = once('setUp', 'cli-replay', 1000);
  row('`intercept` + `restore`, 1,000 entries', 'less than one real spawn', time(setUp), verdict(setUp < real));
}

function lines() {
  mkdirSync(join(folder, 'trivial'));
  symlinkSync('/bin/echo', join(folder, 'trivial/tool'));
  header('line', 'form', 'real', 'replayed', 'target', '');
  for (const [line, least] of [
    ['cd / && tool a', 10],
    ['tool a | tool a', 10],
    ['tool a | head -1', 1 / 4],
  ]) {
    for (const form of ['exec', 'execSync']) {
      const [real, ours] = sideBySide(
        ['real', 'cli-replay'].map((subject) => () => once('line', `${subject} ${form}`, line)),
        3,
      );
      const target =
        least > 1 ? `${times(real / ours)} as fast; at least 10×` : `${times(ours / real)} as long; at most 4×`;
      row(`\`${line.replace('|', '\\|')}\``, form, time(real), time(ours), target, verdict(real / ours >= least));
    }
  }
}

function paths() {
  header('case', 'target', 'measured', '');
  const [plain, withPath] = sideBySide(['plain', 'path'].map((subject) => () => once('temporaryPath', subject)));
  row(
    'a temporary path in arguments and output',
    'within 2× a call without',
    `${time(withPath)} against ${time(plain)}`,
    verdict(withPath <= 2 * plain),
  );
}

function imports() {
  const project = join(folder, 'project');
  mkdirSync(join(project, 'node_modules'), { recursive: true });
  symlinkSync(root, join(project, 'node_modules/cli-replay'));
  symlinkSync(join(root, 'node_modules/spawk'), join(project, 'node_modules/spawk'));
  const timed = (extension, code) => {
    const file = join(project, `${Buffer.from(code).toString('hex').slice(-60)}.${extension}`);
    writeFileSync(
      file,
      `const start = process.hrtime.bigint(); ${code}; const end = process.hrtime.bigint(); console.log(Number(end - start) / 1000);`,
    );
    return () => Number(node([file], project));
  };
  header('loading', 'cli-replay', 'spawk');
  for (const [label, extension, load] of [
    ['`require`', 'cjs', 'require'],
    ['`import`', 'mjs', 'await import'],
  ]) {
    const [ours, spawk] = sideBySide(
      ['cli-replay', 'spawk'].map((name) => timed(extension, `${load}('${name}')`)),
      31,
    );
    row(label, time(ours), time(spawk));
  }
  const firstUses = [
    `require('cli-replay').intercept('md5sum', ${JSON.stringify(join(folder, 'entries-10'))})`,
    "require('spawk').spawn('md5sum')",
  ];
  row(
    '`require`, and the first interceptor',
    ...sideBySide(
      firstUses.map((code) => timed('cjs', code)),
      31,
    ).map(time),
  );
}

/** From `require` to the result of the first call, in a new process each time. BASELINE names another built checkout. */
function startup() {
  const project = join(folder, 'startup');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{}');
  copyFileSync(join(root, 'test/bench/first-call.cjs'), join(project, 'first-call.cjs'));
  const checkouts = [root, ...(process.env.BASELINE ? [resolve(process.env.BASELINE)] : [])];
  header('`require`, set-up and the first call', 'cli-replay', 'baseline', 'target', '');
  for (const [label, name, most] of [
    ['an answer in code, `execFileSync`', 'sync', 1 / 2],
    ['an answer in code, `execFile`', 'async', 1 / 2],
    ['an answer in code, `execSync`', 'line', 1 / 2],
    ['a directory', 'directory'],
    ['a suite', 'suite', 2 / 3],
    ['a suite, with a file in and a file out', 'suiteWithFiles', 2 / 3],
  ]) {
    const run = (checkout, mode) => () =>
      Number(
        execFileSync(process.execPath, ['first-call.cjs', name, checkout, folder], {
          cwd: project,
          env: { ...env, CLI_REPLAY_MODE: mode },
          stdio: 'pipe',
        }),
      );
    if (name.startsWith('suite')) run(checkouts.at(-1), 'record')();
    const [ours, theirs] = sideBySide(
      checkouts.map((checkout) => run(checkout, 'replay')),
      61,
    );
    const share =
      theirs && `${(ours / theirs).toFixed(2)} of the baseline${most ? `; at most ${most.toFixed(2)} of 0.4.0` : ''}`;
    row(
      label,
      time(ours),
      theirs ? time(theirs) : '',
      share ?? '',
      theirs && most ? verdict(ours / theirs <= most) : '',
    );
  }
  if (checkouts.length === 1) return;
  header('a warm call', 'cli-replay', 'baseline', 'target', '');
  for (const form of ['spawn', 'exec', 'spawnSync', 'execFileSync', 'execSync']) {
    const [ours, theirs] = sideBySide(checkouts.map((checkout) => () => once(form, 'cli-replay', '', checkout)));
    row(
      form,
      time(ours),
      time(theirs),
      `${(ours / theirs).toFixed(2)} of the baseline; no slower`,
      verdict(ours <= theirs),
    );
  }
}

function size() {
  const large = join(folder, 'large.bin');
  writeFileSync(large, Buffer.alloc(256 * 2 ** 20, 'some output\n'));
  const recording = [join(root, 'dist/cli.cjs'), 'record', join(folder, 'large'), '--', 'cat', large];
  execFileSync(process.execPath, recording, { stdio: 'ignore' });
  header('case', 'target', 'measured', '');
  const [ours, cat] = sideBySide(
    ['cli-replay', 'real'].map((subject) => () => once('large', subject)),
    7,
  );
  row('256 MiB of output', 'at least as fast as `cat`', `${time(ours)} against ${time(cat)}`, verdict(ours <= cat));
  truncateSync(large);
  for (const mode of ['record', 'replay']) {
    const added = once('gibibyte', mode);
    row(`1 GiB of output, ${mode}`, 'under 100 MiB added', `${added.toFixed(0)} MiB`, verdict(added < 100));
  }
  rmSync(join(folder, 'gibibyte'), { recursive: true });
}

function suite() {
  const project = join(folder, 'suite');
  mkdirSync(project);
  const setup = `require(${JSON.stringify(join(root, 'dist/mocha.cjs'))})`;
  writeFileSync(join(project, 'setup.cjs'), `exports.mochaHooks = ${setup}.interceptSuite(['echo']);`);
  const run = (count, mode) => () => {
    const file = `${count}.test.cjs`;
    const call =
      "if (String(require('node:child_process').execFileSync('echo', [n])) !== n + '\\n') throw new Error('wrong');";
    writeFileSync(join(project, file), `for (let n = 0; n < ${count}; n++) it('test ' + n, () => { ${call} });`);
    if (mode === 'record') rmSync(join(project, `__recordings__/${count}.test-cjs.json`), { force: true });
    const args = [
      join(root, 'node_modules/mocha/bin/mocha.js'),
      '-R',
      'min',
      ...(mode === 'real' ? [] : ['-r', './setup.cjs']),
      file,
    ];
    const start = performance.now();
    execFileSync(process.execPath, args, { cwd: project, env: { ...env, CLI_REPLAY_MODE: mode }, stdio: 'ignore' });
    return (performance.now() - start) * 1000;
  };
  header('one file under mocha, a call in each test', '100 tests', '1,000 tests', 'ratio');
  for (const mode of ['real', 'record', 'replay']) {
    const [small, large] = sideBySide([run(100, mode), run(1000, mode)], 3);
    row(mode, time(small), time(large), times(large / small));
  }
}

/** A suite in which git is all the work, with the checks of `strict` and the masking of credentials on. */
function git() {
  const project = join(folder, 'git');
  mkdirSync(project);
  copyFileSync(join(root, 'test/bench/git-suite.cjs'), join(project, 'git.test.cjs'));
  writeFileSync(join(project, 'package.json'), '{}');
  const setup = `require(${JSON.stringify(join(root, 'dist/mocha.cjs'))})`;
  writeFileSync(join(project, 'setup.cjs'), `exports.mochaHooks = ${setup}.interceptSuite(['git'], { strict: true });`);
  const run = (mode) => () => {
    if (mode === 'record') rmSync(join(project, '__recordings__'), { recursive: true, force: true });
    const mocha = [join(root, 'node_modules/mocha/bin/mocha.js'), '-R', 'min', 'git.test.cjs'];
    const start = performance.now();
    const preload = mode === 'floor' ? join(root, 'test/bench/git-floor.cjs') : './setup.cjs';
    execFileSync(process.execPath, mode === 'real' ? mocha : [...mocha, '-r', preload], {
      cwd: project,
      env: { ...env, CLI_REPLAY_MODE: mode, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' },
      stdio: 'ignore',
    });
    return (performance.now() - start) * 1000;
  };
  const [real, recorded, replayed, floor] = sideBySide(['real', 'record', 'replay', 'floor'].map(run), 3);
  header('200 tests of six git calls, under mocha', 'time', 'target', '');
  row('real', time(real), '', '');
  row('record', time(recorded), `${times(recorded / real)} as long; at most 2×`, verdict(recorded <= 2 * real));
  row('replay', time(replayed), `${times(replayed / floor)} the last row; at most 2×`, verdict(replayed <= 2 * floor));
  row('only writing the same files', time(floor), `${times(real / floor)} as fast`, '');
}

function tracked() {
  const measure = (count) => {
    const cwd = join(folder, `tracked-${count}`);
    for (let file = 0; file < count; file++) {
      const module = join(cwd, 'infra', `module-${Math.floor(file / 20)}`);
      mkdirSync(module, { recursive: true });
      writeFileSync(join(module, `${file}.tf`), `variable "v${file}" { default = 1 }\n`.repeat(30));
    }
    copyFileSync(join(root, 'test/bench/project-suite.cjs'), join(cwd, 'a.test.cjs'));
    writeFileSync(join(cwd, 'package.json'), '{}');
    const setup = `require(${JSON.stringify(join(root, 'dist/mocha.cjs'))})`;
    writeFileSync(join(cwd, 'setup.cjs'), `exports.mochaHooks = ${setup}.interceptSuite(['echo'], { strict: true });`);
    for (const args of [['init'], ['add', '.']]) execFileSync('git', args, { cwd, stdio: 'ignore' });
    const run = (CLI_REPLAY_MODE) => {
      const mocha = [join(root, 'node_modules/mocha/bin/mocha.js'), '-t', '0', '-r', './setup.cjs', 'a.test.cjs'];
      execFileSync(process.execPath, mocha, { cwd, env: { ...env, CLI_REPLAY_MODE }, stdio: 'ignore' });
      return JSON.parse(readFileSync(join(cwd, 'times.json'), 'utf8'));
    };
    run('record');
    const rounds = Array.from({ length: 3 }, () => run('replay'));
    return [0, 1, 2].map((at) => Math.min(...rounds.map((round) => round[at])));
  };
  const [few, some, many] = [1, 2000, 20_000].map(measure);
  header('what tracked files under the cwd add to', '2,000 files', '20,000', 'ratio', 'under 20 ms');
  for (const [at, label] of ['the first call', 'the first call of a later test', 'a later call of a test'].entries()) {
    const [small, large] = [some[at] - few[at], many[at] - few[at]];
    row(label, time(small), time(large), times(large / small), at > 0 ? verdict(small < 20_000) : '');
  }
}

function growth() {
  header('work', 'at the first size', 'at ten times that', 'ratio');
  const grow = (label, name, first, show = time, rounds = ROUNDS) => {
    const [small, large] = sideBySide(
      [first, first * 10].map((count) => () => once(name, 'cli-replay', count)),
      rounds,
    );
    row(label, show(small), show(large), times(large / small));
  };
  grow('opening 1,000 entries for the first time', 'firstOpen', 1000);
  grow('recording 1,000 entries', 'record', 1000, time, 1);
  grow('replaying 80 calls, each in a new temporary folder', 'newFolders', 80, time, 3);
  grow('replaying a call with 600 ids on stdin', 'ids', 600, time, 3);
  grow('10,000 calls through `spawn`', 'calls', 10_000, time, 1);
  grow(
    'the heap that `calls` keeps for 10,000 calls',
    'callMemory',
    10_000,
    (mebibytes) => `${mebibytes.toFixed(1)} MiB`,
    1,
  );
}

/** The time in the test processes, of all the runs of `update` together and of one replay. */
function learning() {
  const project = join(folder, 'learning');
  const [mocha, log] = [[join(root, 'node_modules/mocha/bin/mocha.js'), '-r', './setup.cjs'], join(folder, 'times')];
  mkdirSync(project);
  copyFileSync(join(root, 'test/bench/growth-suite.cjs'), join(project, 'test.js'));
  writeFileSync(join(project, 'package.json'), '{}');
  const setup = `require(${JSON.stringify(join(root, 'dist/mocha.cjs'))})`;
  writeFileSync(join(project, 'setup.cjs'), `exports.mochaHooks = ${setup}.interceptSuite(['cat'], { strict: true });`);
  const timed = (args, variables) => {
    writeFileSync(log, '');
    execFileSync(process.execPath, args, { cwd: project, env: { ...env, ...variables, TIMES: log } });
    return readFileSync(log, 'utf8')
      .split('\n')
      .reduce((sum, line) => sum + Number(line) * 1000, 0);
  };
  header('work', 'at the first size', 'at ten times that', 'ratio');
  for (const [label, CASE, first] of [
    ['60 input files that are named by a UUID, and hold it', 'files', 60],
    ['300 ids in a file that the tool echoes', 'file', 300],
    ['300 ids on stdin', 'stdin', 300],
    ['40 sessions with the same arguments', 'sessions', 40],
  ]) {
    const [small, large] = [first, first * 10].map((SIZE) => {
      rmSync(join(project, '__recordings__'), { recursive: true, force: true });
      const update = timed([join(root, 'dist/cli.cjs'), 'update', '--', process.execPath, ...mocha], { CASE, SIZE });
      return { update, replay: sideBySide([() => timed(mocha, { CASE, SIZE })], 3)[0] };
    });
    for (const step of ['update', 'replay'])
      row(`${label}: ${step}`, time(small[step]), time(large[step]), times(large[step] / small[step]));
  }
}

try {
  const sections = { speed, lines, paths, imports, startup, size, growth, learning, suite, git, tracked };
  const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(sections);
  console.log(
    `Node ${process.version}, ${process.platform}, ${cpus().length} × ${cpus()[0].model}, ${Object.keys(env).length} environment variables`,
  );
  await prepare();
  for (const name of wanted) sections[name]();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
