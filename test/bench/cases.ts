// One measurement, in a process of its own: `node cases.mjs <case> <subject> <folder>`. Prints one number.

import childProcess from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const [name, subject, folder, size] = process.argv.slice(2);
const require = createRequire(join(process.cwd(), 'package.json'));
const ARGS = ['--binary', 'small.bin'];
const OUTPUT = 'd41d8cd98f00b204e9800998ecf8427e *small.bin\n';
const replay = () => require('cli-replay');
const now = () => Number(process.hrtime.bigint()) / 1000;

/** The median over batches, in microseconds for one call. A first stretch of calls warms the compiler up. */
async function timePerCall(call, seconds = 1) {
  const batches = [];
  for (const measured of [false, true]) {
    for (const end = now() + seconds * 1e6; now() < end; ) {
      const start = now();
      let count = 0;
      for (; now() - start < 5e4; count++) {
        const result = call();
        if (result instanceof Promise) await result;
      }
      if (measured) batches.push((now() - start) / count);
    }
  }
  return median(batches);
}

function median(values) {
  return values.toSorted((left, right) => left - right)[Math.floor(values.length / 2)];
}

function expectOutput(text, expected = OUTPUT) {
  if (String(text) !== expected) throw new Error(`${subject} printed ${JSON.stringify(String(text))}`);
}

/** Node's own argument handling, with a constant behind it. */
function installFloor() {
  process.binding('spawn_sync').spawn = () => ({
    status: 0,
    signal: null,
    output: [null, Buffer.from(OUTPUT), Buffer.alloc(0)],
    pid: 1,
  });
  childProcess.ChildProcess.prototype.spawn = function () {
    const EventEmitter = require('node:events');
    this.stdout = Object.assign(new EventEmitter(), { setEncoding() {}, readableEncoding: 'utf8' });
    this._handle = null;
    setImmediate(() => {
      this.stdout.emit('data', OUTPUT);
      this.emit('close', 0, null);
    });
  };
}

/** Returns what has to be done before each call. */
function prepare() {
  if (subject === 'cli-replay') replay().intercept('md5sum', join(folder, 'entries-10'));
  if (subject === 'stand-in') process.env.PATH = `${join(folder, 'bin')}:${process.env.PATH}`;
  if (subject === 'floor') installFloor();
  if (subject === 'mock-spawn') {
    childProcess.spawn = require('mock-spawn')();
    childProcess.spawn.setDefault(childProcess.spawn.simple(0, OUTPUT));
  }
  if (subject !== 'spawk') return () => {};
  const spawk = require('spawk');
  // An interceptor of spawk answers once, and used ones slow the next look-up until they are cleaned away.
  return () => {
    spawk.clean();
    spawk.spawn('md5sum').stdout(OUTPUT);
  };
}

function viaSpawn(file, args, onData) {
  return new Promise((resolve, reject) => {
    const child = childProcess.spawn(file, args);
    child.stdout.on('data', onData);
    child.on('error', reject).on('close', resolve);
  });
}

const forms = {
  async spawn() {
    let text = '';
    await viaSpawn('md5sum', ARGS, (chunk) => {
      text += chunk;
    });
    expectOutput(text);
  },
  exec: () =>
    new Promise((resolve) => childProcess.exec(`md5sum ${ARGS.join(' ')}`, (_error, stdout) => resolve(stdout))).then(
      expectOutput,
    ),
  spawnSync: () => expectOutput(childProcess.spawnSync('md5sum', ARGS).stdout),
  execFileSync: () => expectOutput(childProcess.execFileSync('md5sum', ARGS)),
  execSync: () => expectOutput(childProcess.execSync(`md5sum ${ARGS.join(' ')}`)),
};

async function addedMemory(task) {
  const before = process.memoryUsage.rss();
  await task();
  return Math.max(0, process.resourceUsage().maxRSS * 1024 - before) / 2 ** 20;
}

async function stream(file, args, bytes) {
  let received = 0;
  await viaSpawn(file, args, (chunk) => {
    received += chunk.length;
  });
  expectOutput(received, String(bytes));
}

/** The time of `work` in replay, after it has been recorded once. Each run makes its own values. */
function timeReplay(command, options, prepareWork) {
  const recordings = join(folder, `${name}-${size}-${process.pid}`);
  const [, replayed] = ['record', 'replay'].map((mode) => {
    const work = prepareWork();
    const interceptor = replay().intercept(command, recordings, { ...options, mode });
    const start = now();
    work();
    const elapsed = now() - start;
    interceptor.restore();
    return elapsed;
  });
  return replayed;
}

const cases = {
  newFolders: () =>
    timeReplay('pwd', {}, () => {
      const folders = Array.from({ length: size }, () => realpathSync(mkdtempSync(join(folder, 'job-'))));
      return () => {
        for (const cwd of folders) expectOutput(childProcess.execFileSync('pwd', { cwd }), `${cwd}\n`);
      };
    }),
  ids: () =>
    timeReplay('cat', { placeholders: { ID: /req-[\da-f]{16}/ } }, () => {
      const input = Array.from({ length: size }, () => `req-${randomBytes(8).toString('hex')}\n`).join('');
      return () => expectOutput(childProcess.execFileSync('cat', { input }), input);
    }),
  /** `size` is the line. The tool is as trivial as a real one can be. */
  line() {
    process.env.PATH = `${join(folder, 'trivial')}:${process.env.PATH}`;
    if (subject.startsWith('cli-replay'))
      replay()
        .intercept('tool')
        .on(() => true, { stdout: 'a\n' });
    if (subject.endsWith('Sync')) return timePerCall(() => expectOutput(childProcess.execSync(size), 'a\n'));
    return timePerCall(
      () => new Promise((resolve) => childProcess.exec(size, (_error, stdout) => resolve(expectOutput(stdout, 'a\n')))),
    );
  },
  temporaryPath() {
    const path = join(mkdtempSync(join(folder, 'job-')), 'file.txt');
    const call = () =>
      expectOutput(
        childProcess.spawnSync('echo', [subject === 'plain' ? 'file.txt' : path]).stdout.subarray(-9),
        'file.txt\n',
      );
    const recordings = join(folder, `paths-${process.pid}`);
    const recorder = replay().intercept('echo', recordings, { mode: 'record' });
    call();
    recorder.restore();
    replay().intercept('echo', recordings);
    return timePerCall(call);
  },
  /** Our share of a command that runs for real: the real spawn is replaced by a constant, as it would drown it. */
  async passThrough() {
    installFloor();
    const call = () => childProcess.spawnSync('other', ARGS);
    const added = [];
    for (let round = 0; round < 5; round++) {
      const without = await timePerCall(call, 0.2);
      const md5sum = replay().intercept('md5sum', join(folder, 'entries-10'));
      added.push((await timePerCall(call, 0.2)) - without);
      md5sum.restore();
    }
    return median(added);
  },
  lookup() {
    replay().intercept('md5sum', join(folder, `entries-${size}`));
    return timePerCall(forms.spawnSync);
  },
  setUp: () =>
    timePerCall(() =>
      replay()
        .intercept('md5sum', join(folder, `entries-${size}`))
        .restore(),
    ),
  firstOpen() {
    replay().intercept('warm-up', join(folder, 'entries-10'));
    const start = now();
    replay().intercept('md5sum', join(folder, `entries-${size}`));
    return now() - start;
  },
  async large() {
    if (subject === 'cli-replay') replay().intercept('cat', join(folder, 'large'));
    const start = now();
    await stream('cat', [join(folder, 'large.bin')], 256 * 2 ** 20);
    return now() - start;
  },
  gibibyte() {
    const head = replay().intercept('head', join(folder, 'gibibyte'), { mode: subject });
    return addedMemory(() => stream('head', ['-c', String(2 ** 30), '/dev/zero'], 2 ** 30).then(head.restore));
  },
  async record() {
    const start = now();
    const echo = replay().intercept('echo', join(folder, `recorded-${size}-${process.pid}`), { mode: 'record' });
    for (let call = 0; call < size; call++) await viaSpawn('echo', [String(call)], () => {});
    echo.restore();
    return now() - start;
  },
  async calls() {
    replay().intercept('md5sum', join(folder, 'entries-10'));
    const start = now();
    for (let call = 0; call < size; call++) await forms.spawn();
    return now() - start;
  },
  async callMemory() {
    replay().intercept('md5sum', join(folder, 'entries-10'));
    const kept = () => {
      globalThis.gc();
      return process.memoryUsage().heapUsed / 2 ** 20;
    };
    const before = kept();
    for (let call = 0; call < size; call++) await forms.spawn();
    return kept() - before;
  },
};

if (name in forms) {
  const beforeCall = prepare();
  process.chdir(folder);
  console.log(await timePerCall(() => forms[name](beforeCall())));
} else {
  console.log(await cases[name]());
}
