import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { isMadeOfWords } from '../../../src/replay/values/generated-names.js';
import { madeUpCredential } from '../../../src/replay/values/stand-ins.js';
import { fill } from '../../support/credentials.js';

const [PASSWORD, standIn] = [fill('<a14>'), (real) => madeUpCredential('secret.a#1', real)];

test.for([
  `postgres://ada:${PASSWORD}@db.internal:5432/orders?sslmode=require`,
  `redis://:${PASSWORD}%2F@10.0.255.3:65535/0`,
  `https://[fe80::1]:8443/hook/${PASSWORD}#a`,
])('a URL stays one: %#', (real) => {
  const [before, after] = [new URL(real), new URL(standIn(real))];
  expect([after.protocol, [...after.searchParams.keys()]]).toEqual([before.protocol, [...before.searchParams.keys()]]);
  expect(after.hostname).not.toBe(before.hostname);
  expect(after.href).not.toContain(PASSWORD);
});

test('JSON keeps its keys and types, and each value its form', () => {
  const real = {
    auths: { 'a.test': { auth: btoa(`ada:${PASSWORD}`), pin: 1234.5, on: true, url: `https://a.test/${PASSWORD}` } },
  };
  const { auth, pin, on, url } = JSON.parse(standIn(JSON.stringify(real))).auths['a.test'];
  expect([atob(auth), pin, on, url]).toEqual([
    expect.stringMatching(/^\w{3}:\w{14}$/),
    expect.any(Number),
    true,
    expect.stringMatching(/^https:/),
  ]);
  expect(atob(auth) + url).not.toContain(PASSWORD);
});

test('a file keeps the names of its settings, and PEM its armour', () => {
  const text = standIn(`db:\n  password: ${PASSWORD}\n  port: 5432\n`);
  expect(parse(text)).toEqual({ db: { password: expect.stringMatching(/^[a-z]{14}$/), port: expect.any(Number) } });
  const pem = standIn(`-----BEGIN X-----\n${fill('<b64>')}\n${PASSWORD}==\n-----END X-----\n`);
  expect(pem).toMatch(/^-----BEGIN X-----\n[\w+/]{64}\n[a-z]{14}==\n-----END X-----\n$/);
});

test('values of one form get stand-ins of their own', () => {
  expect(madeUpCredential('secret.a#1', '10.0.0.5')).not.toBe(madeUpCredential('secret.a#2', '10.0.0.7'));
});

test('a random word is not kept for standing where a name would', () => {
  expect(standIn(`${PASSWORD}=x\n${PASSWORD}: y\n`)).not.toContain(PASSWORD);
});

test('a connection string keeps its names', () => {
  expect(standIn(`Server=db;User Id=sa;Password=${PASSWORD};`)).toMatch(
    /^Server=\w\w;User Id=\w\w;Password=[a-z]{14};$/,
  );
});

test('base64 decodes strictly, to as many bytes', () => {
  for (const bytes of fc.sample(fc.uint8Array({ minLength: 12, maxLength: 40 }), { seed: 38, numRuns: 200 })) {
    const made = standIn(Buffer.from(bytes).toString('base64'));
    const decoded = Buffer.from(made, 'base64');
    expect([decoded.length, decoded.toString('base64')]).toEqual([bytes.length, made]);
  }
});

test.for(['1', '100', 'true', 'admin', 'billing-api', '100000'])('%s does not stand in for itself', (real) => {
  expect(standIn(real)).not.toBe(real);
  expect(standIn(real)).toHaveLength(real.length);
});

test.for([
  ...['billing-api', 'eu-west-1', 'orders_db', 'myapp-postgresql', 'k8s-admin', 'redis-master:6379', 'ordersDb2'],
  ...[
    'correct horse battery',
    'https://api.example.com/v1',
    'ops@example.com',
    'PRODUCTION',
    'rabbitmq',
    'arn:aws:iam::123456789012:role/app',
    '2024-01-15T10:30:00Z',
    'keycloak',
  ],
])('%s is made of words', (value) => {
  expect(isMadeOfWords(value)).toBe(true);
});

test.for([
  '<a10>',
  '<a16>',
  '<h12>',
  '<l12>',
  '<u12>',
  '<a6>-<a6>',
  '<d13>',
  '<h8>',
  '<d5>-<d5>-<d5>',
  'Summer<d4>!',
  'a://b:<d2>@c',
])('at most one in 500 of %s is taken for words', (shape) => {
  const drawn = Array.from({ length: 5000 }, (_, seed) => fill(shape, seed));
  expect(drawn.filter(isMadeOfWords).length).toBeLessThanOrEqual(10);
});
