export { relay } from '../real-process/relay.js';
export { Recorder } from './recorder.js';
