import type { Invocation } from './invocation.js';

/** Takes secrets out of messages. `call` may hold more of them. */
export interface Secrets {
  hide(text: string, call?: Invocation): string;
  /** The value of a variable, whose name may say that it is secret. */
  hideVariable(name: string, value: string, call?: Invocation): string;
  hideIn(error: Error, call?: Invocation): Error;
}
