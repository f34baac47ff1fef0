import { WINDOWS } from '../platform/builtins.js';
import { posix, win32 } from '../platform/path.js';

/** As the command of `intercept`, it stands for all that no other interceptor takes. */
export const ANY_COMMAND = '*';

/** Code under a faked `process.platform` writes its calls for Windows. On Windows, a fake changes nothing that runs. */
export function platformOfCalls(): string {
  return WINDOWS ? 'win32' : process.platform;
}

/** The name that a bare registration is compared with: the last segment, and on Windows no case or extension. */
export function commandName(file: string, platform: string = platformOfCalls()): string {
  return platform === 'win32'
    ? withoutExtension(file.slice(Math.max(file.lastIndexOf('/'), file.lastIndexOf('\\')) + 1))
    : file.slice(file.lastIndexOf('/') + 1);
}

/** What a registration by path is compared with. Undefined for a bare name. */
export function commandPath(file: string, cwd: string, platform: string = platformOfCalls()): string | undefined {
  if (platform === 'win32') return /[\\/]/.test(file) ? withoutExtension(win32.resolve(cwd, file)) : undefined;
  return file.includes('/') ? posix.resolve(cwd, file) : undefined;
}

function withoutExtension(file: string): string {
  return file.toLowerCase().replace(/\.(?:exe|com|cmd|bat)$/, '');
}
