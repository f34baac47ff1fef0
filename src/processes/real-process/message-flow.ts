import type { ChildProcess } from 'node:child_process';
import { failure } from '../../base/model/errors.js';
import type { IpcChannel } from '../../core/playback/channel.js';
import type { VirtualProcess } from '../../core/playback/virtual-process.js';
import type { Observer } from './observer.js';

/** Carries messages between the caller and a real child, and the close of either side. */
export function relayMessages(
  run: VirtualProcess,
  channel: IpcChannel,
  child: ChildProcess,
  observer?: Observer,
): void {
  const pass = (send: () => void): void =>
    run.proceed(() => {
      observer?.message?.();
      send();
    });
  let passed = 0;
  channel.onChange = () => {
    while (passed < channel.received.length) {
      const message = channel.received[passed++] as object;
      pass(() => child.send(message));
    }
    if (!channel.isOpen && child.connected) pass(() => child.disconnect());
  };
  child.on('message', (message, handle?: { close?(): void; destroy?(): void }) => {
    if (!handle) return pass(channel.prepare(message));
    (handle.destroy ?? handle.close)?.call(handle);
    const advice = 'Leave this call out with the option only.';
    run.finish({
      error: failure('UNSUPPORTED', `the real child sent a socket or a server, which cannot be passed on. ${advice}`),
    });
  });
  child.once('disconnect', () => channel.close());
  channel.onChange();
}
