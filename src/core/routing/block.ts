import { isRegExp, matchesWord } from '../../base/model/args-pattern.js';
import { commandName, commandPath } from '../../base/model/command-name.js';
import type { Block, BlockOptions } from '../../base/model/public-types.js';
import { checkKeys, expected } from '../../base/model/usage.js';
import { workingDirectory } from '../../base/platform/builtins.js';
import { register } from '../patch/registry.js';
import type { Processes } from './processes.js';
import { type BlockRegistration, DISPOSE, withdraw } from './registrations.js';
import { route } from './route.js';

export function openBlock(options: BlockOptions, processes: Processes): Block {
  checkKeys(options, ['allow'], 'option');
  const { allow = [] } = options;
  if (!Array.isArray(allow) || !allow.every((item) => typeof item === 'string' || isRegExp(item))) {
    throw expected('the option "allow"', 'a list of names, paths and RegExps', allow);
  }
  const tests = allow.map((item: string | RegExp) => {
    if (typeof item !== 'string')
      return (file: string) => matchesWord(item, file) || matchesWord(item, commandName(file));
    const path = commandPath(item, workingDirectory());
    return (file: string, cwd: string) =>
      path ? path === commandPath(file, cwd) : commandName(item) === commandName(file);
  });
  const restore = (): void => withdraw(registration);
  const registration: BlockRegistration = {
    kind: 'block',
    route: (...call) => route(processes, ...call),
    restore,
    allows: (file, cwd) => tests.some((test) => test(file, cwd)),
  };
  register(registration);
  return { restore, [DISPOSE]: restore } as Block;
}
