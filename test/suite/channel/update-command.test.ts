import { expect, test } from 'vitest';
import { typedFlags } from '../../../src/suite/channel/update-command.js';

test('the defaults that Node 24 spells out are no part of the command to type', () => {
  const flags = [
    '--test-concurrency=0',
    '--import=./a.mjs',
    '--tls-cipher-list=A:B',
    '--node-snapshot',
    '--experimental-vm-modules',
    '--import',
    './a.mjs',
  ];
  expect(typedFlags(flags)).toEqual(['--import=./a.mjs', '--experimental-vm-modules']);
});

test('the flags of an earlier Node are as they were typed', () => {
  const flags = ['-r', './a.cjs', '--stack-trace-limit=50'];
  expect(typedFlags(flags)).toEqual(flags);
});
