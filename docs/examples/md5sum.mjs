#!/usr/bin/env node
// A stand-in for md5sum. It rejects unknown options as GNU's does, and plays everything else from a directory.
import { parseArgs } from 'node:util';
import { MockCommand } from 'cli-replay';

const SHORT = 'bctwz';
const LONG = 'binary check tag text zero ignore-missing quiet status strict warn help version'.split(' ');

const args = process.argv.slice(2);
const unknown = parseArgs({ args, strict: false, tokens: true }).tokens.find(
  ({ kind, name, rawName }) =>
    kind === 'option' &&
    !(rawName.startsWith('--') ? LONG.some((long) => long.startsWith(name)) : SHORT.includes(name)),
);

if (unknown) {
  const { name, rawName, index } = unknown;
  const cause = rawName.startsWith('--') ? `unrecognized option '${args[index]}'` : `invalid option -- '${name}'`;
  console.error(`md5sum: ${cause}\nTry 'md5sum --help' for more information.`);
  process.exitCode = 1;
} else {
  process.exitCode = new MockCommand(new URL('../../fixtures/md5sum', import.meta.url)).respond(args);
}
