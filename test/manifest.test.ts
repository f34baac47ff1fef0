import { expect, test } from 'vitest';
import { scripts } from '../package.json';

// `npm pack` takes it out for a moment, and does not put it back if packing fails.
test('package.json has the script that builds an install from a git URL', () => {
  expect(scripts.prepare).toBe('npm run build');
});
