import { HIDE } from '../../base/model/display.js';
import { failure } from '../../base/model/errors.js';
import { anyArgs, type CallsAndAnswers } from '../../base/model/public-types.js';
import { Hold } from '../playback/hold.js';
import type { CallHandler } from './call-handler.js';

/** The calls of one command, and the methods that answer them. `handlerOf` is told which method is about to add an answer. */
export function interceptorView(command: string, handlerOf: (method?: string) => CallHandler): CallsAndAnswers {
  const adder =
    (method: 'on' | 'override' | 'otherwise'): CallsAndAnswers['on'] =>
    (args, answer, extra?: unknown) => {
      if (extra !== undefined)
        throw failure(
          'USAGE',
          `${method}() takes one answer, which has all the fields, as in { exitCode: 1, times: 1 }.`,
        );
      handlerOf(method).codeAnswers.add(method, args, answer);
      return view;
    };
  const view: CallsAndAnswers = {
    command,
    get calls(): CallsAndAnswers['calls'] {
      return handlerOf().log.calls;
    },
    get spy(): CallsAndAnswers['spy'] {
      return handlerOf().log.spy;
    },
    on: adder('on'),
    override: adder('override'),
    otherwise: (...details) => adder('otherwise')(anyArgs, ...details),
    hold(args, options) {
      const hold = new Hold(options);
      handlerOf('hold').codeAnswers.add('hold', args, hold);
      return hold.call;
    },
  };
  Object.defineProperty(view, HIDE, { value: (text: string) => handlerOf().secrets.hide(text) });
  // Printing or comparing it must not load sinon.
  return Object.defineProperty(view, 'spy', { enumerable: false });
}
