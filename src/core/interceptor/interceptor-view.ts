import { HIDE } from '../../base/model/display.js';
import { anyArgs, type SuiteInterceptor } from '../../base/model/public-types.js';
import { Hold } from '../playback/hold.js';
import type { CallHandler } from './call-handler.js';

/** What `intercept` and `interceptorOf` have in common. `handlerOf` is told which method is about to add an answer. */
export function interceptorView(command: string, handlerOf: (method?: string) => CallHandler): SuiteInterceptor {
  const adder =
    (method: 'on' | 'override' | 'otherwise'): SuiteInterceptor['on'] =>
    (args, answer) => {
      handlerOf(method).codeAnswers.add(method, args, answer);
      return view;
    };
  const view: SuiteInterceptor = {
    command,
    get calls(): SuiteInterceptor['calls'] {
      return handlerOf().log.calls;
    },
    get spy(): SuiteInterceptor['spy'] {
      return handlerOf().log.spy;
    },
    on: adder('on'),
    override: adder('override'),
    otherwise: (answer) => adder('otherwise')(anyArgs, answer),
    hold(args, options) {
      const hold = new Hold(options);
      handlerOf('hold').codeAnswers.add('hold', args, hold);
      return hold.call;
    },
  };
  Object.defineProperty(view, HIDE, { value: (text: string) => handlerOf().hide(text) });
  // Printing or comparing it must not load sinon.
  return Object.defineProperty(view, 'spy', { enumerable: false });
}
