// For vitest's setupFiles.

import { afterAll } from 'vitest';
import { markConcurrentTests } from './concurrent.mjs';
import { restoreAll } from './vitest-core.js';
import './vitest.mjs';

// Without isolation the import above runs once, and only this file runs again for each test file.
markConcurrentTests();
afterAll(() => restoreAll());
