export { Recorder } from './recorder.js';
export { relay } from './relay.js';
