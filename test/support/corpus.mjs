// Plain JavaScript, so that a project with the packed package can run it too.
import assert from 'node:assert/strict';
import { exec, execFile, execFileSync, execSync, spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const corpus = fileURLToPath(new URL('../../../shared/corpus', import.meta.url));

const line = (args) => ['op', ...args].map((word) => `'${word}'`).join(' ');
const viaCallback = (start, input) =>
  new Promise((resolve) => {
    const child = start((error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr }));
    if (input) child.stdin.end(input);
  });
const viaThrow = (run) => {
  try {
    return { status: 0, stdout: run() };
  } catch (error) {
    return error;
  }
};

const forms = [
  async (args, input) => {
    const child = spawn('op', args);
    child.stdin.end(input);
    const closed = new Promise((resolve) => child.on('close', resolve));
    const [stdout, stderr] = await Promise.all([child.stdout.toArray(), child.stderr.toArray()]);
    return { status: await closed, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr) };
  },
  (args, input) => viaCallback((done) => exec(line(args), { encoding: 'buffer' }, done), input),
  (args, input) => viaCallback((done) => execFile('op', args, { encoding: 'buffer' }, done), input),
  (args, input) => spawnSync('op', args, { input }),
  (args, input) => viaThrow(() => execSync(line(args), { input, stdio: 'pipe' })),
  (args, input) => viaThrow(() => execFileSync('op', args, { input, stdio: 'pipe' })),
];

/** Compares with the files as the Python package would find them. Returns how many entries it went through. */
export async function replayCorpus(intercept) {
  const images = readdirSync(join(corpus, 'stdin')).map((name) => readFileSync(join(corpus, 'stdin', name)));
  const inputs = new Map(images.map((image) => [createHash('md5').update(image).digest('hex'), image]));
  const counts = { entries: 0, stale: 0 };
  for (const file of readdirSync(corpus, { recursive: true }).filter((name) => /directory.*\.json$/.test(name))) {
    const { meta, commands, commands_with_input = {} } = JSON.parse(readFileSync(join(corpus, file), 'utf8'));
    const op = intercept('op', join(corpus, file));
    for (const [hash, table] of [['', commands], ...Object.entries(commands_with_input)]) {
      for (const [key, entry] of Object.entries(table)) {
        const [stdout, stderr] = [entry.stdout, entry.stderr].map((name) =>
          join(corpus, meta.response_dir, entry.name, name),
        );
        if (!existsSync(stdout)) {
          assert.ok(spawnSync('op', key.split('|')).error.message.includes(`${stdout} does not exist`));
          counts.stale++;
          continue;
        }
        for (const form of forms) {
          const result = await form(key.split('|'), inputs.get(hash));
          assert.deepEqual([result.status, result.stdout], [entry.exit_status, readFileSync(stdout)]);
          if ('stderr' in result) assert.deepEqual(result.stderr, readFileSync(stderr));
        }
        counts.entries++;
      }
    }
    op.restore();
  }
  return counts;
}
