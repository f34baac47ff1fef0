import { builtin } from './builtins.js';

/**
 * The text of a script that runs a module of ours in another thread or process.
 * The build replaces each call with the bundled module, so the package needs neither tsx nor a file to start one.
 */
export function helperSource(module: URL): string {
  const tsx = builtin('module').createRequire(module).resolve('tsx/cjs');
  return [tsx, builtin('url').fileURLToPath(module)].map((file) => `require(${JSON.stringify(file)});`).join('\n');
}
