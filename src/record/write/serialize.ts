import { tolerate } from '../../base/platform/files.js';
import { libraries } from '../../base/platform/libraries.js';

type Path = (string | number)[];

/** Whether the list or object at this path is written on one line. */
export type OneLineTest = (path: Path, value: unknown) => boolean;

interface Comments {
  before: string[];
  sameLine: string[];
  /** Before the closing bracket. */
  inside: string[];
}

/** Two-space JSON. The comments and the line endings of `previous`, the text that it replaces, carry over. */
export function serialize(document: unknown, previous = '', isOneLine?: OneLineTest): string {
  const mayHaveComments = /\/[/*]/.test(previous) && tolerate('SyntaxError', () => JSON.parse(previous)) === undefined;
  const text =
    mayHaveComments || isOneLine
      ? layOut(document, mayHaveComments ? previous : undefined, isOneLine)
      : JSON.stringify(document, null, 2);
  return previous.includes('\r\n') ? `${text}\n`.replace(/\r?\n/g, '\r\n') : `${text}\n`;
}

function oneLine(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(oneLine).join(', ')}]`;
  return `{ ${Object.entries(value)
    .map(([key, member]) => `${JSON.stringify(key)}: ${oneLine(member)}`)
    .join(', ')} }`;
}

function layOut(document: unknown, previous: string | undefined, isOneLine: OneLineTest | undefined): string {
  const { comments, last } =
    previous === undefined ? { comments: undefined, last: [] } : collectComments(document, previous);
  const ids = [...(comments?.keys() ?? [])];
  const hasCommentsInside = (path: Path): boolean =>
    ids.some((id) => id.startsWith(`${JSON.stringify(path).slice(0, -1)},`));
  const render = (value: unknown, path: Path, indent: string, label: string, comma: string): string[] => {
    const { before = [], sameLine = [], inside = [] } = comments?.get(JSON.stringify(path)) ?? {};
    const lead = before.map((comment) => indent + comment);
    const remark = sameLine.map((comment) => ` ${comment}`).join('');
    const members = typeof value === 'object' && value !== null ? Object.entries(value) : undefined;
    const defined = members?.filter(([, member]) => member !== undefined) ?? [];
    const isFlat = members && isOneLine?.(path, value) && !hasCommentsInside(path);
    if (!members || isFlat || defined.length + inside.length === 0) {
      return [
        ...lead,
        ...inside.map((comment) => indent + comment),
        indent + label + (isFlat ? oneLine(value) : JSON.stringify(value)) + comma + remark,
      ];
    }
    const isList = Array.isArray(value);
    const body = defined.flatMap(([key, member], position) =>
      render(
        member,
        [...path, isList ? position : key],
        `${indent}  `,
        isList ? '' : `${JSON.stringify(key)}: `,
        position < defined.length - 1 ? ',' : '',
      ),
    );
    const closing = [
      ...inside.map((comment) => `${indent}  ${comment}`),
      indent + (isList ? ']' : '}') + comma + remark,
    ];
    return [...lead, indent + label + (isList ? '[' : '{'), ...body, ...closing];
  };
  return [...render(document, [], '', '', ''), ...last].join('\n');
}

/** Ties each comment to the value beside it or, where that value is gone, to its nearest surviving parent. */
function collectComments(document: unknown, text: string): { comments: Map<string, Comments>; last: string[] } {
  const comments = new Map<string, Comments>();
  const attach = (path: Path, place: keyof Comments, texts: string[]): void => {
    if (texts.length === 0) return;
    const surviving = survivingPart(document, path);
    const id = JSON.stringify(surviving);
    const slot = comments.get(id) ?? { before: [], sameLine: [], inside: [] };
    slot[surviving.length === path.length ? place : 'inside'].push(...texts);
    comments.set(id, slot);
  };
  const loose: string[] = [];
  const open: Path[] = [];
  let ended: { path: Path; line: number } | undefined;
  const begin = (path: Path): void => {
    attach(path, 'before', loose.splice(0));
    ended = undefined;
  };
  const enter = (_offset: number, _length: number, _line: number, _column: number, path: () => Path): void => {
    begin(path());
    open.push(path());
  };
  const close = (_offset: number, _length: number, line: number): void => {
    const path = open.pop() ?? [];
    attach(path, 'inside', loose.splice(0));
    ended = { path, line };
  };
  libraries.jsonc().visit(
    text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: close,
      onArrayEnd: close,
      onObjectProperty: (name, _offset, _length, _line, _column, path) => begin([...path(), name]),
      onLiteralValue(_value, _offset, _length, line, _column, path) {
        begin(path());
        ended = { path: path(), line };
      },
      onComment(offset, length, line) {
        const comment = text.slice(offset, offset + length).trimEnd();
        if (ended?.line === line) attach(ended.path, 'sameLine', [comment]);
        else loose.push(comment);
      },
    },
    { allowTrailingComma: true },
  );
  return { comments, last: loose };
}

function survivingPart(document: unknown, path: Path): Path {
  let value = document;
  const lost = path.findIndex((key) => {
    value =
      typeof value === 'object' && value !== null && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined;
    return value === undefined;
  });
  return lost === -1 ? path : path.slice(0, lost);
}
