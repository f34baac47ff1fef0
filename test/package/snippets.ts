// Runs a page of the manual, top to bottom, in a project with the packed package.
// A block whose first line is `// name` is saved under that name, and any other js block is run as a module.
// An sh block must succeed, and so must the `run` steps of a yaml block.
// In a console block, what follows each `$` line is its output, and … stands for any text.
import { symlinkSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject } from 'vitest';
import { scripts } from '../../package.json';
import { writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { newProject } from './project.js';

export const RECORDS = /cli-replay (?:update|record)|CLI_REPLAY_MODE=record/;

export function blocksOf(text) {
  return [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)].filter(([, language]) => language !== 'mermaid');
}

/** With `recordWith`, the commands that record get that node_modules, and the others replay what they have left. */
export function runSnippets(text, { recordWith } = {}) {
  const project = newProject();
  const run = (command, printed) => {
    if (!recordWith || !RECORDS.test(command)) return runCommand(command, project, printed);
    withModules(project, recordWith, () => runCommand(command, project, printed));
    const tests = /^npx cli-replay update -- ([^|]*)$/.exec(command)?.[1];
    if (tests) runCommand(tests, project);
  };
  let unused = [];
  for (const [, language, code] of blocksOf(text)) {
    const name = /^\/\/ (\S+\.\w+)\n/.exec(code)?.[1];
    expect(name ? ['js', 'ts', 'jsonc'] : ['js', 'sh', 'yaml', 'console']).toContain(language);
    unused = name ? [...unused, name] : [];
    if (name || language === 'js') writeFiles(project, { [name ?? 'snippet.mjs']: code });
    if (!name && language === 'js') run('node snippet.mjs');
    for (const line of commandsIn(language, code)) {
      if (line.startsWith('npm ')) checkNpmLine(line);
      else run(line);
    }
    for (const step of language === 'console' ? code.split(/^\$ /m).slice(1) : []) {
      run(step.slice(0, step.indexOf('\n')), step.slice(step.indexOf('\n')));
    }
  }
  expect(unused, 'files that no later block runs').toEqual([]);
}

function withModules(project, modules, task) {
  const link = join(project, 'node_modules');
  const pointAt = (target) => {
    unlinkSync(link);
    symlinkSync(target, link);
  };
  pointAt(modules);
  task();
  pointAt(inject('modules'));
}

function commandsIn(language, code) {
  if (language === 'yaml') return code.match(/(?<=- run: ).*/g);
  return language === 'sh' ? code.trim().split('\n') : [];
}

function runCommand(command, project, printed = '') {
  const { status, output } = sh(command, project);
  expect(status, `${command}\n${output}`).toBe(0);
  const parts = printed
    .trim()
    .split('…')
    .map((part) => part.replace(/[^\w\s]/g, '\\$&'));
  if (printed.trim()) expect(output.trim()).toMatch(new RegExp(`^${parts.join('.*')}$`, 's'));
}

/** These are for a clone, not for a user's project: the set-up of these tests and .ci/run carry them out. */
function checkNpmLine(line) {
  for (const [, script] of line.matchAll(/npm (?:run )?(?!ci|pack|install)([\w:-]+)/g))
    expect(scripts).toHaveProperty([script]);
}
