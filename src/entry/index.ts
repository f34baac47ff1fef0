import { wireUp } from './wiring/wire-up.js';

export type { CliReplayError, ErrorCode } from '../base/model/errors.js';
export type {
  Answer,
  AnswerContext,
  AnswerFunction,
  ArgsPattern,
  ArgumentPattern,
  AsymmetricMatcher,
  Block,
  BlockOptions,
  Call,
  CallOptions,
  CommandResponse,
  FixedAnswer,
  HeldCall,
  HoldOptions,
  InterceptOptions,
  Interceptor,
  Mode,
  NormalizedCall,
  PlaybackOptions,
} from '../base/model/public-types.js';
export type { SuiteInterceptor, SuiteOptions } from '../suite/public-types.js';
export {
  anyArgs,
  blockRealCommands,
  CommandInvocation,
  intercept,
  interceptorOf,
  interceptSuite,
  MockCommand,
  ResponseDirectory,
  restoreAll,
  StateConfig,
} from './api.js';
export type { CommandInvocationFields } from './stand-in/command-invocation.js';
export type { MockCommandOptions } from './stand-in/mock-command.js';
export type { ResponseDirectoryOptions } from './stand-in/response-directory.js';

wireUp();
