import type { Command, SyntaxNode } from 'unbash';
import type { StdinUse } from '../stub/stub-call.js';

export interface Place {
  use: StdinUse;
  /** Inside backquotes with escapes, where positions do not refer to the line. */
  displaced: boolean;
  /** The outermost pipeline that holds it. */
  pipeline?: SyntaxNode;
  /** The innermost job, or part of a pipeline, that holds it. */
  lane?: SyntaxNode | undefined;
  isInJob?: boolean;
  isInLoop?: boolean;
  isInFunction?: boolean;
}

export interface Visitor {
  command(command: Command, place: Place): void;
  definition(name: string): void;
  background(): void;
}

/** Every field that can hold a node. Some are getters, so the nodes cannot be enumerated. */
const CHILDREN = [
  ...['commands', 'command', 'clause', 'then', 'elif', 'else', 'body', 'wordlist', 'word', 'items', 'pattern'],
  ...['prefix', 'name', 'suffix', 'redirects', 'target', 'parts', 'script', 'value', 'elements', 'index'],
  ...['operation', 'operand', 'operands', 'replacement', 'offset', 'length', 'expression', 'left', 'right'],
  ...['test', 'consequent', 'alternate', 'initialize', 'update'],
];

const LOOPS = ['For', 'ArithmeticFor', 'While', 'Select'];

/** Visits every command, however deep: in lists, loops, functions, substitutions and here-documents. */
export function walk(node: SyntaxNode, outer: Place, visitor: Visitor): void {
  let place = outer;
  if (node.type === 'Script' && node.errors?.length) throw new SyntaxError(node.errors[0]?.message);
  if (node.type === 'Script' && node.source !== undefined) place = { ...place, displaced: true };
  if (isJob(node)) place = { ...place, lane: node, isInJob: true };
  if (LOOPS.includes(node.type)) place = { ...place, isInLoop: true };
  if (node.type === 'Function') place = { ...place, isInFunction: true };
  tellVisitor(node, place, visitor);
  if (node.type === 'Pipeline') {
    node.commands.forEach((command, position) => {
      const use = position === 0 ? place.use : command.type === 'Command' ? 'own' : 'shared';
      const lane = node.commands.length > 1 ? command : place.lane;
      walk(command, { pipeline: node, ...place, lane, use }, visitor);
    });
    return;
  }
  if (place.use === 'own') place = { ...place, use: 'shared' };
  for (const field of CHILDREN) for (const child of childrenIn(node, field)) walk(child, place, visitor);
}

function tellVisitor(node: SyntaxNode, place: Place, visitor: Visitor): void {
  if (isJob(node)) visitor.background();
  if (node.type === 'Function') visitor.definition(node.name.value);
  if (node.type === 'Command') visitor.command(node, node.redirects.some(isInput) ? { ...place, use: 'own' } : place);
}

function isJob(node: SyntaxNode): boolean {
  return node.type === 'Statement' ? Boolean(node.background) : ['Coproc', 'ProcessSubstitution'].includes(node.type);
}

function childrenIn(node: SyntaxNode, field: string): readonly SyntaxNode[] {
  // A command's redirections are also in its prefix and suffix, and must be visited only once.
  if (field === 'redirects' && node.type === 'Command') return [];
  const value: unknown = Reflect.get(node, field);
  if (typeof value !== 'object' || value === null) return [];
  return Array.isArray(value) ? value : [value as SyntaxNode];
}

function isInput({ operator, descriptor }: Command['redirects'][number]): boolean {
  return (
    ['<', '<<', '<<-', '<<<'].includes(operator) && (!descriptor || ('value' in descriptor && descriptor.value === 0))
  );
}
