import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../..', import.meta.url));
const BINARIES = {
  vitest: 'vitest/vitest.mjs',
  jest: 'jest/bin/jest.js',
  mocha: 'mocha/bin/mocha.js',
  ava: 'ava/entrypoints/cli.mjs',
  tape: 'tape/bin/tape',
};

/** As in a user's terminal: nothing that our own test runner or npm has set. */
export const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(VITEST|NODE_ENV$|TEST$|npm_(?!config_(registry|cache|userconfig)))/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(join(root, 'node_modules')))
    .join(delimiter),
  NO_COLOR: '1',
  FORCE_COLOR: '0',
  // On CI, ava writes no new snapshot, even with -u.
  AVA_FORCE_CI: 'not-ci',
};

export function sh(line, cwd, env = {}) {
  const options = { cwd, env: { ...userEnv, ...env }, encoding: 'utf8', timeout: 280_000 };
  const { status, stdout } = spawnSync('sh', ['-c', `exec 2>&1\n${line}`], options);
  return { status, output: stdout };
}

export function npm(args, cwd) {
  return execFileSync('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], {
    cwd,
    env: userEnv,
    encoding: 'utf8',
    stdio: 'pipe',
  });
}

/** Packing builds, and tests write only to scratch folders. */
export function copySource(folder) {
  cpSync(root, folder, {
    recursive: true,
    filter: (path) => !['node_modules', 'dist', '.git', 'coverage'].includes(relative(root, path)),
  });
}

export function makeRepository(repository) {
  copySource(repository);
  const commit = 'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm test';
  execFileSync('sh', ['-c', commit], { cwd: repository });
  return repository;
}

/**
 * The global set-up: packs the library, and installs it in an empty project beside the runners of our lock file,
 * or those that are installed in the folder RUNNERS_FROM.
 */
export default function installPacked({ provide }) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'cli-replay-package-')));
  const [source, project] = [join(folder, 'source'), join(folder, 'project')];
  copySource(source);
  symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'));
  const tarball = join(source, npm(['pack'], source).trim().split('\n').at(-1));
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true }\n');
  npm(['install', '--save-dev', tarball], project);
  const modules = join(project, 'node_modules');
  mkdirSync(join(modules, '@types'));
  for (const name of [
    ...Object.keys(BINARIES),
    'uvu',
    'execa',
    '@types/node',
    'jest-environment-jsdom',
    'ts-jest',
    'typescript',
    'mock-fs',
    'expect',
    '@jest',
    '@playwright',
  ]) {
    const other = join(process.env.RUNNERS_FROM ?? root, 'node_modules', name);
    symlinkSync(existsSync(other) ? other : join(root, 'node_modules', name), join(modules, name));
  }
  for (const [name, path] of Object.entries(BINARIES)) symlinkSync(join(modules, path), join(modules, '.bin', name));
  symlinkSync(join(modules, '@playwright/test/cli.js'), join(modules, '.bin/playwright'));
  provide('tarball', tarball);
  provide('modules', modules);
  return () => rmSync(folder, { recursive: true, force: true });
}
