/**
 * The segments of a path that must stay inside its folder, or undefined if it could leave.
 * Both slashes separate, so that a directory means the same on every system.
 */
export function safeSegments(path: string): string[] | undefined {
  if (/^(?:[\\/]|[A-Za-z]:[\\/])/.test(path) || path.includes('\0')) return undefined;
  const segments = path.split(/[\\/]/).filter((segment) => segment !== '' && segment !== '.');
  return segments.includes('..') ? undefined : segments;
}

/** Whether `path` is `ancestor` or lies under it. Both are normalised, and '' is the root. */
export function isUnder(ancestor: string, path: string): boolean {
  return ancestor === '' || path === ancestor || path.startsWith(`${ancestor}/`);
}

/** `..` may only lead: after another segment it could climb out through a second link. */
export function linkStaysInside(path: string, target: string): boolean {
  const [, climbs = '', rest = ''] = /^((?:\.\.(?:\/|$))*)(.*)$/s.exec(target) ?? [];
  const depth = path.split('/').length - 1;
  return target !== '' && Math.ceil(climbs.length / 3) <= depth && safeSegments(rest) !== undefined;
}
