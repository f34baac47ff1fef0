import { counted, firstOf, printable } from '../../base/model/display.js';
import { shortPath } from '../../base/model/short-path.js';

export function showTest({ file, title }: { file: string; title: string }): string {
  return `${shortPath(file)} > ${printable(title)}`;
}

/** Enough of a message to tell its kind, whatever it starts by naming. */
export function endOf(message: string): string {
  return message.slice(-50);
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line.replace(/^/gm, '  '));
}

export function section(heading: string, items: readonly string[]): string[] {
  return items.length > 0 ? [heading, ...indented(items)] : [];
}

/** Cuts a list to its first `most` items, each of which is a `thing`. */
export type Shorten = (items: readonly string[], most: number, thing?: string) => string[];

export function shortener(isVerbose: boolean): Shorten {
  return (items, most, thing) => {
    // The line that stands for one item might as well be that item.
    if (isVerbose || items.length <= most + 1) return [...items];
    return firstOf(items, most, thing && `and ${counted(items.length - most, `more ${thing}`)}`);
  };
}
