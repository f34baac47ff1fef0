// A recording keeps the slashes of the system that made it. On the other kind, those in its learned paths are turned.

import { MEBIBYTE } from '../../base/model/limits.js';
import type { Filter } from '../../base/model/response.js';
import { WINDOWS } from '../../base/platform/builtins.js';
import { isAbsolute } from '../../base/platform/path.js';
import type { StoredAnswer } from '../directory/answer.js';
import { parseLabel } from './label.js';
import type { Placeholders } from './placeholders.js';
import { token } from './template.js';

const NAME = String.raw`(?:\{\{[^{}]+\}\}|[^\s\0\\/"'\x60<>|;,:=()])+`;
/** A label that may be a folder, and the rest of its path. */
const LEARNED_PATH = new RegExp(String.raw`\{\{(\$?[A-Za-z_][\w.-]*)\}\}((?:(?:\\\\?|/)${NAME})*)`, 'g');

export function isFromThisSystem({ windows = false }: StoredAnswer): boolean {
  return windows === WINDOWS;
}

/** For what a call from Windows is matched by. Windows itself takes either slash. */
export function withForwardSlashes(template: string): string {
  return template.replace(LEARNED_PATH, (path) => path.replace(/\\\\?/g, '/'));
}

/** Turns the slashes of the stored text, line by line, and passes it on to `next`. */
export function withLocalSeparators(next: Filter, { fixed }: Placeholders): Filter {
  const turn = (text: string): Buffer => {
    const turned = text.replace(LEARNED_PATH, (path, label: string, rest: string, at: number) => {
      const { type, kind, hint } = parseLabel(label);
      if (hint === 'slashes' || (type !== 'folder' && !isAbsolute(fixed.get(label) ?? ''))) return path;
      if (!WINDOWS) return withForwardSlashes(path);
      const isJson = type === 'folder' && /[[:,]\s*"$/.test(text.slice(Math.max(0, at - 64), at));
      return isJson ? token(`${kind}.json`) + rest.replaceAll('/', '\\\\') : path.replaceAll('/', '\\');
    });
    return Buffer.from(turned, 'latin1');
  };
  let held = '';
  return {
    push(chunk) {
      const text = held + chunk.toString('latin1');
      const end = text.length > MEBIBYTE ? text.length : text.lastIndexOf('\n') + 1;
      held = text.slice(end);
      return next.push(turn(text.slice(0, end)));
    },
    flush: () => Buffer.concat([next.push(turn(held)), next.flush()]),
  };
}

/** Stored text of an answer's call, as this system's calls would have it. */
export function asMatchedHere(template: string, answer: StoredAnswer): string {
  return answer.windows && !WINDOWS ? withForwardSlashes(template) : template;
}
