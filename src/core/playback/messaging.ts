import { failure } from '../../base/model/errors.js';
import type { Messaging } from '../../base/model/public-types.js';
import type { IpcChannel } from './channel.js';
import type { VirtualProcess } from './virtual-process.js';

const closedChannels = new WeakSet<object>();

/** `subject` is what needs it. */
export function channelOf({ channel }: VirtualProcess, subject: string): IpcChannel {
  if (channel) return channel;
  throw failure(
    'USAGE',
    `${subject} needs a channel, and this call has none. fork() gives one, as does 'ipc' in stdio.`,
  );
}

/** Whether `send` or `nextMessage` failed because the channel had closed. */
export function isClosedChannel(error: unknown): boolean {
  return closedChannels.has(error as object);
}

/**
 * For a held call or an answer function. `inTurn` runs an act after the command's earlier steps, and settles once the
 * caller has heard of it. A wrong use throws at once, since a function need not wait for what it sends.
 */
export function messagingOf(run: VirtualProcess, inTurn: (act: () => void) => Promise<void>): Messaging {
  const waiting: (() => void)[] = [];
  let taken = 0;
  const awaitMessage = async (channel: IpcChannel, position: number): Promise<unknown> => {
    channel.onChange = () => waiting.splice(0).map((wake) => wake());
    while (position >= channel.received.length) {
      if (!channel.isOpen) throw closed('the channel has closed, and the caller sent no further message.');
      await new Promise<void>((resolve) => waiting.push(resolve));
    }
    return channel.received[position];
  };
  return {
    send(message, ...rest: unknown[]) {
      if (rest.length > 0)
        throw failure('UNSUPPORTED', 'send() of an answer takes one message, and no handle or callback.');
      const channel = channelOf(run, 'send()');
      const send = channel.prepare(message);
      return mayGoUnheard(
        channel.isOpen ? inTurn(send) : Promise.reject(closed('the channel has closed, so send() reaches nobody.')),
      );
    },
    nextMessage: <Message>() =>
      mayGoUnheard(awaitMessage(channelOf(run, 'nextMessage()'), taken++) as Promise<Message>),
    disconnect() {
      const channel = channelOf(run, 'disconnect()');
      return inTurn(() => channel.close());
    },
  };
}

function closed(message: string): Error {
  const error = failure('USAGE', message);
  closedChannels.add(error);
  return error;
}

/** The caller may disconnect at any time, which is no fault of an answer that is not waiting for the result. */
function mayGoUnheard<Result>(promise: Promise<Result>): Promise<Result> {
  promise.catch(() => {});
  return promise;
}
