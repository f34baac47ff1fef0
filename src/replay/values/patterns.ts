// The placeholders that find their values by a regular expression.

import { tolerate } from '../../base/platform/files.js';

export interface Pattern {
  /** Finds every value. */
  all: RegExp;
  /** Finds one at a given place. */
  sticky: RegExp;
  /** The same without its outer lookarounds, for a value that has turned up away from what gave it away. */
  bare: RegExp;
}

export function toPattern(given: RegExp): Pattern {
  return { all: withFlag(given, 'g'), sticky: withFlag(given, 'y'), bare: withoutLookarounds(given) };
}

export function matchAt({ sticky }: Pick<Pattern, 'sticky'>, text: string, position: number): string | undefined {
  sticky.lastIndex = position;
  return sticky.exec(text)?.[0] || undefined;
}

function withoutLookarounds(pattern: RegExp): RegExp {
  const inside = String.raw`(?:\\.|\[(?:\\.|[^\]\\])*\]|\([^()]*\)|[^()[\\])*`;
  const source = pattern.source.replace(new RegExp(String.raw`^\(\?<=${inside}\)|(?<!\\)\(\?=${inside}\)$`, 'g'), '');
  // What is left may refer to a group that has gone.
  return withFlag(tolerate('SyntaxError', () => new RegExp(source, pattern.flags)) ?? pattern, 'y');
}

function withFlag({ source, flags }: RegExp, flag: 'g' | 'y'): RegExp {
  return new RegExp(source, flags.replace(/[gy]/g, '') + flag);
}
