import { execFileSync, execSync, spawn } from 'node:child_process';
import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { inTurns, next, watch } from '../support/processes.js';
import { scenario } from './scenario.js';

scenario(
  'answers by the environment',
  async () => {
    const inEnv = (MODE) => ({ env: { ...process.env, MODE }, encoding: 'utf8' });
    return [
      ...['fast', 'slow', '', undefined].map((mode) => execFileSync('tool', ['env:MODE'], inEnv(mode))),
      (await watch(spawn('tool', ['env:MODE'], inEnv('slow')))).stdout,
      execSync('MODE=inline tool env:MODE; env -u MODE tool env:MODE', inEnv('fast')),
    ];
  },
  { options: { env: ['MODE'] }, expected: ['fast\n', 'slow\n', '\n', 'unset\n', 'slow\n', 'inline\nunset\n'] },
);

scenario(
  'the order of data events',
  async () => {
    const child = spawn('tool', inTurns(['err:1', 'out:2', 'err:3', 'out:4']));
    const order = [];
    for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => order.push(`${name} ${chunk}`));
    await next(child, 'close');
    return order;
  },
  { expected: ['stderr 1', 'stdout 2', 'stderr 3', 'stdout 4'] },
);

const tree = (cwd) =>
  readdirSync(cwd, { recursive: true })
    .sort()
    .map((name) => {
      const path = join(cwd, name);
      const stats = lstatSync(path);
      if (stats.isSymbolicLink()) return [name, 'link', readlinkSync(path)];
      return stats.isFile() ? [name, stats.mode & 0o777, readFileSync(path, 'utf8').replaceAll(cwd, '<cwd>')] : [name];
    });

const changes = [
  'mkdir -p made/empty; echo new >made/file; pwd >where; echo more >>changed; rm gone; rm -r old',
  'echo "#!/bin/sh" >run; chmod +x run kept; rm turns; mkdir turns; ln -s made/file link',
].map((commands) => `sh:${commands}`);
const start = {
  files: { changed: 'one\n', gone: '', kept: 'same', turns: '', 'old/deep/file': '' },
  options: { files: ['.'] },
};

scenario(
  'files are in place before exit',
  async (cwd) => {
    const child = spawn('tool', changes, { cwd });
    return new Promise((resolve) => child.on('exit', () => resolve(tree(cwd))));
  },
  start,
);

scenario('files in a sync call', (cwd) => [execFileSync('tool', changes, { cwd }), tree(cwd)], start);

scenario(
  "files in a line, under that command's own cwd",
  (cwd) => [execSync("cd old && tool 'sh:echo x >made' out:said >>log && cat made", { cwd }), tree(cwd)],
  start,
);
