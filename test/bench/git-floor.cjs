// The least that any replay of git-suite.cjs must do. The first test runs git, and the others only write the same files.
const childProcess = require('node:child_process');
const { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

const CALLS_IN_A_TEST = 6;
const { execFileSync } = childProcess;
const written = [];
const seen = new Map();
let [calls, message] = [0, ''];

function changesIn(cwd) {
  return readdirSync(cwd, { recursive: true }).flatMap((name) => {
    const content = statSync(join(cwd, name)).isFile() ? readFileSync(join(cwd, name)) : undefined;
    if (seen.has(name) && (!content || content.equals(seen.get(name)))) return [];
    seen.set(name, content);
    return { name, content };
  });
}

childProcess.execFileSync = (file, args, options) => {
  const step = calls++ % CALLS_IN_A_TEST;
  if (!written[step]) {
    const output = execFileSync(file, args, options);
    written[step] = changesIn(options.cwd);
    return output;
  }
  for (const { name, content } of written[step])
    if (content) writeFileSync(join(options.cwd, name), content);
    else mkdirSync(join(options.cwd, name));
  if (args.includes('commit')) message = args.at(-1);
  return args[0] === 'log' ? `${message}\n` : '';
};
