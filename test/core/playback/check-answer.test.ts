import { spawn, spawnSync } from 'node:child_process';
import { runInNewContext } from 'node:vm';
import { anyArgs, intercept } from 'cli-replay';
import { expect, test } from 'vitest';
import { notices } from '../../support/processes.js';

test.for([
  ['an Error', new Error('x'), '{ exitCode: 1, stderr'],
  ['an Error of another realm', runInNewContext('new TypeError("x")'), '() => { throw error; }'],
  ['a promise', Promise.resolve({ exitCode: 1 }), '() => promise'],
  ['a string', 'main', '{ stdout: text }'],
  ['an empty Buffer', Buffer.alloc(0), '{ stdout: bytes }'],
  ['a number', 1, '{ exitCode: number }'],
  ['a Map', new Map([['exitCode', 1]]), 'type Map'],
  ['nothing', undefined, '{} for a command that only succeeds'],
])('%s is no answer, and the message has the right form', ([, answer, form]) => {
  expect(() => intercept('tool').otherwise(answer)).toThrow(form);
  expect(() => intercept('tool').on([], answer)).toThrow(form);
});

test('an Error is no answer as onMiss, or as the result of a function', () => {
  expect(() => intercept('tool', { onMiss: new Error('x') })).toThrow('type Error');
  const tool = intercept('tool').otherwise(() => new Error('x'));
  expect(spawnSync('tool').error.message).toContain('type Error');
  expect(() => tool.verify()).toThrow('type Error');
});

test('a pattern that returns a promise is refused', () => {
  const tool = intercept('tool');
  expect(() => tool.on(async () => false, {})).toThrow('must return true or false at once');
  tool.on(() => Promise.resolve(false), {});
  expect(spawnSync('tool').error.message).toContain('must return true or false at once');
  expect(() => tool.verify()).toThrow('must return true or false at once');
});

test('output beside spawnError gets a notice', () => {
  const told = notices();
  intercept('tool').on([], { spawnError: 'ENOENT', stdout: '' });
  expect(told()).toEqual([]);
  intercept('tool').on([], { spawnError: 'ETIMEDOUT', stdout: 'partial' });
  expect(told()).toEqual([expect.stringMatching(/its "stdout" is dropped.*delay: Infinity/)]);
});

test('a name that reads as a pattern gets a notice, once', () => {
  const told = notices();
  for (const name of ['*', '[', 'git*', 'git*']) intercept(name);
  expect(told()).toEqual([expect.stringContaining("'git*' is taken as the exact name of a program")]);
});

test('a held call cannot fail with nothing', async () => {
  const held = intercept('tool').hold(anyArgs);
  spawn('tool');
  const call = await held;
  await expect(call.fail()).rejects.toThrow('must be an Error, or a code');
  await call.exit();
});

test('a second object after the answer is refused', () => {
  expect(() => intercept('tool').on([], {}, { times: 1 })).toThrow('takes one answer');
  expect(() => intercept('tool').otherwise({}, { exitCode: 1 })).toThrow('takes one answer');
});
