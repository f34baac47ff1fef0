// Runs each page of the manual, top to bottom, in a project with the packed package.
// A block whose first line is `// name` is saved under that name, and any other js block is run as a module.
// An sh block must succeed. In a console block, what follows each `$` line is its output, and … stands for any text.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scripts } from '../../package.json';
import { root, writeFiles } from '../support/scratch.js';
import { sh } from './install.js';
import { newProject } from './project.js';

const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const read = (page) => readFileSync(join(root, page), 'utf8');
const withoutBlocks = (text) => text.replace(/^```.*?^```$/gms, '');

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
    expect(scripts).toHaveProperty(script);
}

describe.for(pages)('%s', (page) => {
  const blocks = [...read(page).matchAll(/^```(\w*)\n(.*?)^```$/gms)].filter(([, language]) => language !== 'mermaid');

  test.runIf(blocks.length > 0)('every snippet runs', () => {
    const project = newProject();
    let unused = [];
    for (const [, language, code] of blocks) {
      const name = /^\/\/ (\S+\.\w+)\n/.exec(code)?.[1];
      expect(name ? ['js', 'ts', 'jsonc'] : ['js', 'sh', 'console']).toContain(language);
      unused = name ? [...unused, name] : [];
      if (name || language === 'js') writeFiles(project, { [name ?? 'snippet.mjs']: code });
      if (!name && language === 'js') runCommand('node snippet.mjs', project);
      for (const line of language === 'sh' ? code.trim().split('\n') : []) {
        if (line.startsWith('npm ')) checkNpmLine(line);
        else runCommand(line, project);
      }
      for (const step of language === 'console' ? code.split(/^\$ /m).slice(1) : []) {
        runCommand(step.slice(0, step.indexOf('\n')), project, step.slice(step.indexOf('\n')));
      }
    }
    expect(unused, 'files that no later block runs').toEqual([]);
  });

  test('every link leads somewhere', () => {
    for (const [, path, anchor] of withoutBlocks(read(page)).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(join(root, target)), target).toBe(true);
      const slugs = () =>
        read(target)
          .match(/(?<=^#+ ).*/gm)
          .map((title) =>
            title
              .toLowerCase()
              .replace(/[^\w -]/g, '')
              .replaceAll(' ', '-'),
          );
      if (anchor) expect(slugs()).toContain(anchor);
    }
  });
});
