import { wireUp } from './wire-up.js';

export * from './api.js';

wireUp();
