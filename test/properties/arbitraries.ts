import fc from 'fast-check';

// FUZZ=20 runs twenty times as many cases, from another seed.
const scale = Number(process.env.FUZZ ?? 1);
export const runs = (count) => ({ seed: 2026 * scale, numRuns: count * scale });
export const from = (...pieces) => fc.constantFrom(...pieces);
export const joined = (piece, maxLength) => fc.array(piece, { maxLength }).map((pieces) => pieces.join(''));
export const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));
export const cutUp = (buffer, cuts) =>
  [0, ...cuts.map((cut) => cut % (buffer.length + 1)).sort((a, b) => a - b)].map((start, index, all) =>
    buffer.subarray(start, all[index + 1]),
  );
export const tricky = joined(
  from('{', '}', '{{', '}}', '!', 'A', '{{A}}', '{{!}}', 'se', 'cret', 'secret', '|', 'é'),
  10,
);
