import { builtin } from './builtins.js';

declare global {
  interface ImportMeta {
    /** What the build puts in: the scripts that run in another thread or process, and the place of our copy of unbash. */
    readonly built?: Record<'worker' | 'client' | 'watchdog' | 'clockPreload' | 'unbash', string>;
  }
}

/** Without a build, the text of a script that runs a module of ours through tsx. */
export function helperSource(module: URL): string {
  const tsx = builtin('module').createRequire(module).resolve('tsx/cjs');
  return [tsx, builtin('url').fileURLToPath(module)].map((file) => `require(${JSON.stringify(file)});`).join('\n');
}
