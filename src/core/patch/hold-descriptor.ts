import { closeAll } from '../../base/model/errors.js';
import { fs, nodeBinding } from '../../base/platform/builtins.js';
import { nextTurn } from '../../base/platform/clock.js';
import { replaceMethod } from './replace-method.js';

// A real child has its own copy of a descriptor. Windows offers Node no way to make one, so the caller's close waits.

interface FsBinding {
  close(descriptor: number, request?: { oncomplete(error: null): void }): unknown;
  FileHandle: { prototype: { fd: number; close(): Promise<void> } };
}

const held = new Map<number, { holders: number; close?: () => unknown }>();
let undo: (() => void)[] = [];

/** Returns the release. */
export function holdDescriptor(descriptor: number): () => void {
  if (held.size === 0) undo = deferCloses();
  const hold = held.get(descriptor) ?? { holders: 0 };
  held.set(descriptor, hold);
  hold.holders++;
  return () => {
    if (--hold.holders > 0) return;
    held.delete(descriptor);
    if (held.size === 0) closeAll(undo);
    hold.close?.();
  };
}

function deferCloses(): (() => void)[] {
  const binding = nodeBinding<FsBinding>('fs');
  return [
    replaceMethod(binding, 'close', (original) => (...parameters) => {
      const [descriptor, request] = parameters;
      const hold = held.get(descriptor);
      if (!hold) return original.apply(binding, parameters);
      hold.close = () => fs.closeSync(descriptor);
      return request && nextTurn(() => request.oncomplete(null));
    }),
    replaceMethod(
      binding.FileHandle.prototype,
      'close',
      (original) =>
        function close(this: FsBinding['FileHandle']['prototype']) {
          const hold = held.get(this.fd);
          if (!hold) return original.call(this);
          hold.close = () => original.call(this);
          return Promise.resolve();
        },
    ),
  ];
}
