import { asPackageManagerCall } from '../../base/model/package-managers.js';
import { realProcess, WINDOWS } from '../../base/platform/builtins.js';
import { createFile } from '../../base/platform/files.js';
import { basename, join } from '../../base/platform/path.js';

/**
 * Other processes run `node $npm_execpath`, which goes past PATH. If that is this command, the variable now names a script
 * in `folder` that looks for the command on PATH. Returns the undo.
 */
export function leadExecPathToPath(name: string, folder: string): () => void {
  const { npm_execpath: original = '' } = process.env;
  // Node starts no .cmd file without a shell.
  if (WINDOWS || asPackageManagerCall({ file: original, args: [], cwd: '', env: [] })?.file !== name) return () => {};
  const script = join(folder, basename(original));
  const source = `#!/usr/bin/env node
import('node:child_process').then(({ spawn }) => {
  const child = spawn(${JSON.stringify(name)}, process.argv.slice(2), { stdio: 'inherit' });
  for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code, signal) => (signal ? process.removeAllListeners(signal).kill(process.pid, signal) : process.exit(code)));
});
`;
  createFile(script, source, 0o700);
  // Under jest, the tests see one copy of the variables, and child_process passes on another.
  const copies = [process.env, realProcess.env];
  for (const env of copies) env.npm_execpath = script;
  return () => {
    for (const env of copies) if (env.npm_execpath === script) env.npm_execpath = original;
  };
}
