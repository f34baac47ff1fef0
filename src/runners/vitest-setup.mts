// For vitest's setupFiles.
import { afterAll } from 'vitest';
import { restoreAll } from '../index.js';
import './vitest.mjs';

afterAll(() => restoreAll());
