import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './support/scratch.js';

// The table in docs/architecture.md lists the folders from the bottom up.
const layers = [...readFileSync(join(root, 'docs/architecture.md'), 'utf8').matchAll(/^\| `([\w/-]+)\/` \|/gm)].map(
  ([, folder]) => folder,
);
const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((file) => /\.m?ts$/.test(file));
const heightOf = (file) => [...layers, '.'].indexOf(dirname(file));

test('every folder of src has its place in the order', () => {
  expect(new Set(sources.map(dirname))).toEqual(new Set([...layers, '.']));
});

test('imports only lead down, type imports included', () => {
  const imports = sources.flatMap((file) =>
    [...readFileSync(join(root, 'src', file), 'utf8').matchAll(/(?:from |import[ (])'(\.[^']+js)'/g)].map(
      ([, path]) => [file, join(dirname(file), path)],
    ),
  );
  expect(imports.length).toBeGreaterThan(sources.length);
  expect(imports.filter(([file, imported]) => heightOf(imported) > heightOf(file))).toEqual([]);
});
