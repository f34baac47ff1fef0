export { EditedDirectory, readInvocation } from './edited-directory.js';
export { lookUp } from './look-up.js';
export { StandIn } from './stand-in.js';
export { addState, openStateFile, readStateFile, resetState } from './state-file.js';
